"""The catch that a length-cohort analysis starts from: read, checked and closed with a plus class."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.errors import InputError
from mse.findings import FEW_DATA, GUESSED, NOT_READ, Finding
from mse.io.columns import Table, refuse_rows
from mse.sampling.checks import TOTAL
from mse.sampling.delta import Estimate, check_covariance
from mse.sampling.lengths.catch_table import read_catch

# A last class with less of the catch than this rests on very few measured fish.
_THIN = 1e-4


@dataclass(frozen=True)
class CohortCatch:
    lower: np.ndarray
    catch: Estimate
    """Without the error that growth brings through centring."""
    growth_slopes: np.ndarray
    """The derivatives of the catch, on (class, [k, linf])."""
    length_sd: np.ndarray
    places: list[str]
    """What a message calls each class."""
    notes: list[Finding]

    @classmethod
    def from_result(cls, result: xr.Dataset, source: str) -> "CohortCatch":
        if "measure" in result.coords and (result["measure"] != TOTAL).any():
            raise InputError(f"{source}: it has tail lengths. Convert them first, with convert-lengths.")
        lower, covariance = result["length"].values, result["covariance"].values
        slopes = np.zeros((len(lower), 2))
        if "growth" in result:
            covariance = result["covariance_by_source"].drop_sel(source="growth").sum("source").values
            slopes = result["growth_sensitivity"].values
        catch = Estimate(result["catch_numbers"].values, covariance)
        return cls(lower, catch, slopes, np.zeros(len(lower)), [source] * len(lower), [])

    @classmethod
    def from_table(
        cls, table: Table, columns: Mapping[str, str] | None, covariance: ArrayLike | None
    ) -> "CohortCatch":
        rows, notes = read_catch(table, columns, ["length_sd"]), []
        source, role = rows.attrs["source"], "length" if "length" in rows else "mid_length"
        refuse_rows(rows, rows["measure"] != TOTAL, "a {measure} length. Convert it with convert-lengths.")
        refuse_rows(rows, rows[role].duplicated(), f"a second row for {{{role}:g}}. Keep one for each class.")
        if len(rows) < 2:
            raise InputError(f"{source}: it has one length class. Give two or more.")
        matrix = np.diag(rows["variance"].values)
        if covariance is not None:
            matrix = check_covariance(covariance)
            if len(matrix) != len(rows) or "cv" in rows:
                raise InputError(
                    f"{source}: the covariance needs {len(rows)} rows, in the table's order, and takes the "
                    "place of a cv column. Give one of the two."
                )
        elif "cv" not in rows:
            notes.append(
                GUESSED.of("the catches are taken as exact. Give a cv column to include their errors.")
            )
        order = np.argsort(rows[role].values)
        rows = rows.iloc[order]
        widths = rows[role].diff()
        uneven = widths > 1.001 * widths.min()
        if role == "mid_length":
            advice = "Add any missing class with a catch of 0, or give lower limits as length."
            refuse_rows(rows, uneven, f"the midpoints are unevenly spaced at {{mid_length:g}}. {advice}")
            rows = rows.assign(length=rows[role] - widths.min() / 2)
        elif uneven.any():
            notes.append(
                GUESSED.of(
                    "the classes differ in width: each is taken to reach the next. If one is missing before "
                    f"line {uneven.idxmax()}, add it with a catch of 0."
                )
            )
        return cls(
            rows["length"].values,
            Estimate(rows["catch"].values, matrix[np.ix_(order, order)]),
            np.zeros((len(rows), 2)),
            rows["length_sd"].values if "length_sd" in rows else np.zeros(len(rows)),
            [f"{source}, line {line}" for line in rows.index],
            notes,
        )

    def with_plus_class(self, plus_length: float | None, linf: float, source: str) -> "CohortCatch":
        """The catch with a last class that has fish, begins below L-infinity, and holds all longer fish."""
        lower, catch, notes = self.lower, self.catch.value, list(self.notes)
        if not catch.any():
            raise InputError(f"{source}: every catch is 0. Give a table with fish in it.")
        last = wanted = len(lower) - 1
        if plus_length is not None:
            last = wanted = int(np.argmin(np.abs(lower - plus_length)))
            if not np.isclose(lower[last], plus_length):
                raise InputError(
                    f"{source}: no class begins at plus_length = {plus_length:g}. "
                    f"The nearest begins at {lower[last]:g}."
                )
        if (last := min(last, int(np.flatnonzero(catch)[-1]))) < wanted:
            notes.append(
                NOT_READ.of(f"the classes from {lower[last + 1]:g} up have no catch, and are left out.")
            )
        if lower[last] >= linf:
            first = int(np.argmax(lower >= linf))
            raise InputError(
                f"{self.places[first]}: the class from {lower[first]:g} is not below L-infinity ({linf:g}), "
                "so no fish grows into it. Give a plus_length below L-infinity, or check the unit of linf."
            )
        if last == 0:
            raise InputError(
                f"{source}: only one class is left. Give narrower ones, or a higher plus_length."
            )
        if catch[last:].sum() < _THIN * catch.sum():
            notes.append(
                FEW_DATA.of(
                    f"the last class holds under {_THIN:.2%} of the catch, so the results for long fish are "
                    "unreliable. Give a lower plus_length."
                )
            )
        fold = np.eye(last + 1)[:, np.minimum(np.arange(len(lower)), last)]
        return replace(
            self,
            lower=lower[: last + 1],
            catch=self.catch.through(fold),
            growth_slopes=fold @ self.growth_slopes,
            length_sd=self.length_sd[: last + 1],
            notes=notes,
        )
