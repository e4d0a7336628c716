"""A logbook as one record for each vessel and day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.findings import IMPLAUSIBLE, LEFT_OUT, READ_AS, Finding
from mse.fleets.dates import parse_dates
from mse.io.columns import Table, read_table, refuse_rows
from mse.io.terminal import listed
from mse.sampling.checks import check_filled, near_spellings, require_numbers

_ALIASES = {
    "vessel": ("boat", "ship", "vessel_id"),
    "latitude": ("lat",),
    "longitude": ("lon", "long"),
}
_MILES_PER_RADIAN = 60 * 180 / np.pi


@dataclass(frozen=True)
class Logbook:
    """The arrays run over vessel-days, in order of date and then vessel."""

    vessels: list[str]
    groups: list[str] | None  # of each vessel
    vessel: np.ndarray
    date: np.ndarray
    position: np.ndarray  # unit vectors, NaN where unknown
    catch: np.ndarray
    effort: np.ndarray
    source: str = "the table"
    columns: dict[str, str] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)

    def log_rate(self, records: np.ndarray) -> np.ndarray:
        return np.log(self.catch[records] / self.effort[records])

    def days(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each day's records that can be compared, and the nautical miles between them.

        Only one day's distances exist at a time, so memory does not grow with the season.
        """
        usable = np.flatnonzero((self.catch > 0) & ~np.isnan(self.position[:, 0]))
        for records in np.split(usable, np.flatnonzero(np.diff(self.date[usable])) + 1):
            if len(records) > 1:
                points = self.position[records]
                yield records, _MILES_PER_RADIAN * np.arccos(np.clip(points @ points.T, -1, 1))


def unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Positions that can be averaged, also across the date line."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def read_logbook(table: Table, columns: Mapping[str, str] | None, date_order: str | None) -> Logbook:
    rows = read_table(
        table,
        numbers=("latitude", "longitude", "catch", "effort"),
        labels=("vessel", "date", "group"),
        optional=("effort", "group"),
        columns=columns,
        aliases=_ALIASES,
    )
    _check(rows)
    dates, notes = parse_dates(rows, date_order)
    vessel, names = pd.factorize(rows["vessel"], sort=True)
    if len(names) < 2:
        raise InputError(f"{rows.attrs['source']}: there is one vessel, and powers are relative. Add others.")
    for role in (role for role in ("vessel", "group") if role in rows):
        if len(near := near_spellings(rows, role)):
            pairs = [f"{row['first']} and {row[role]} (line {line})" for line, row in near.iterrows()]
            notes.append(
                IMPLAUSIBLE.of(
                    f"names that are nearly the same are taken as different {role}s: {listed(pairs)}."
                )
            )

    keys, record = np.unique(dates.astype(int) * len(names) + vessel, return_inverse=True)
    points = unit_vectors(rows["latitude"].to_numpy(), rows["longitude"].to_numpy())
    # A logger with no fix writes 0, 0, which would put such vessels side by side.
    placed = ~np.isnan(points).any(axis=1) & rows[["latitude", "longitude"]].to_numpy().any(axis=1)
    position = np.zeros((len(keys), 3))
    np.add.at(position, record[placed], points[placed])
    length = np.linalg.norm(position, axis=1, keepdims=True)
    catch = np.bincount(record, rows["catch"])

    if several := (np.bincount(record) > 1).sum():
        summed = "catches and efforts" if "effort" in rows else "catches"
        notes.append(
            READ_AS.of(
                f"{several:,} of {len(keys):,} vessel-days have several rows. Their {summed} are summed, "
                "at their mean position."
            )
        )
    if zeros := (catch == 0).sum():
        notes.append(
            LEFT_OUT.of(
                f"{zeros:,} of {len(keys):,} vessel-days have zero catch, which has no logarithm. They "
                "count as effort but not towards the powers, so a vessel with many such days looks too "
                "powerful."
            )
        )
    if not placed.all():
        notes.append(
            LEFT_OUT.of(
                f"{(~placed).sum():,} row(s) have no position, first on line {rows.index[placed.argmin()]}. "
                "A vessel-day with none, or at 0, 0, counts towards overall power and effort, but not local "
                "power."
            )
        )
    return Logbook(
        vessels=list(names),
        groups=rows.groupby(vessel)["group"].first().tolist() if "group" in rows else None,
        vessel=keys % len(names),
        date=(keys // len(names)).astype("datetime64[D]"),
        position=position / np.where(length > 0, length, np.nan),
        catch=catch,
        effort=np.bincount(record, rows["effort"]) if "effort" in rows else np.ones(len(keys)),
        source=rows.attrs["source"],
        columns=rows.attrs["columns"],
        notes=notes,
    )


def _check(rows: pd.DataFrame) -> None:
    check_filled(rows, ["vessel", "date", "group"])
    require_numbers(rows, ["catch", "effort"])
    if "effort" in rows:
        message = "an effort of 0 gives no catch rate. Correct it, or remove the row."
        refuse_rows(rows, rows["effort"] == 0, message)
    for role, low, high in (("latitude", -90, 90), ("longitude", -180, 360)):
        refuse_rows(
            rows,
            (rows[role] < low) | (rows[role] > high),
            f"{role} {{{role}:g}} is outside {low} to {high}. Give decimal degrees, or NA if it is unknown.",
        )
    if "group" in rows:
        found = rows.attrs["columns"]
        both = f"{found['vessel']}+{found['group']}".replace("{", "{{").replace("}", "}}")
        refuse_rows(
            rows,
            rows["group"] != rows.groupby("vessel")["group"].transform("first"),
            "{vessel} is in group {group} here, and in another above. Correct it, or give the vessel a power "
            f"in each with vessel={both}.",
        )
