"""What the terminal summary says: its title, columns and notes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, isfinite, log10

import numpy as np
import xarray as xr

from mse.io.terminal import rare_percent, show
from mse.performance import cases
from mse.performance.criteria.definitions import FLAGS
from mse.performance.criteria.windows import ALL

MAX_ROWS = 100
NAMES = ["mean_catch", "catch_rms_change", "effort_rms_change", "runaway_risk", "collapse_risk"]


@dataclass(frozen=True)
class Column:
    group: tuple[str, str]
    heading: tuple[str, str]
    cells: list[str]
    risks: np.ndarray | None = None
    """The values, in a column of risks."""

    @property
    def width(self) -> int:
        return max(map(len, [*self.heading, *self.cells]))


def title(table: xr.Dataset, condition: str = "") -> str:
    name, count = ", ".join(filter(None, [cases.title(table), condition])), table.attrs["replicates"]
    content = f"{table.attrs['quantities']} values"
    if "weighted_models" in table.attrs:
        content = f"weighted {content}"
    if _paired(table):
        content += f" minus those of {show(table.attrs['baseline'])}"
    content += f" ± standard error, {count:,} replicates" if count > 1 else ", 1 replicate"
    return f"{name}: {content}" if name else content


def performance(table: xr.Dataset) -> list[list[Column]]:
    """A group of columns for each named window."""
    scale, unit = cases.mass_unit(abs(table["mean_catch"]))
    named = [window for window in table["window"].values.tolist() if window != ALL]
    return [
        [
            column(part, "mean_catch", scale, ("mean", f"catch, {unit}")),
            column(part, "catch_rms_change", scale, ("catch", f"change, {unit}")),
            column(part, "effort_rms_change", 100, ("effort", "change, %")),
        ]
        for part in (table.sel(window=window) for window in named or [ALL])
    ]


def risks(table: xr.Dataset) -> list[list[Column]]:
    """Runaway and collapse over the whole run, then Prob3 in every window."""
    whole = table.sel(window=ALL)
    groups = [[column(whole, f"{name}_risk", 100, (name, "%"), True) for name in ("runaway", "collapse")]]
    if "prob3" in table:
        groups.append([prob3_column(table.isel(window=i)) for i in range(table.sizes["window"])])
    return groups


def _paired(table: xr.Dataset) -> bool:
    return "baseline" in table.attrs


def _shown(part: xr.Dataset, name: str) -> np.ndarray:
    return part[name].values.ravel()[:MAX_ROWS]


def column(
    part: xr.Dataset, name: str, factor: float, heading: tuple[str, str], risk: bool = False
) -> Column:
    """Each "value ± error" of one window, to no more digits than the error warrants."""
    values, errors = (factor * _shown(part, key) for key in (name, f"{name}_se"))
    typical = abs(values).max(initial=0, where=np.isfinite(values))
    # Percentages need one decimal; the weights of a very small stock need more.
    decimals = max(1, 2 - floor(log10(typical))) if typical > 0 and factor != 100 else 1
    sign = "+z" if _paired(part) else ""
    cells = []
    for value, error in zip(values, errors, strict=True):
        form = ".1e" if abs(value) >= 1e7 else ".0f" if error >= 3 else f".{decimals}f"
        cells.append(
            (
                f"{value:{sign}{form}}" if isfinite(value) else "-",
                f" ± {error:{form}}" if isfinite(error) else "",
            )
        )
    group = ("risk" if risk else show(part["window"].item()), cases.years_of(part))
    return Column(group, heading, _aligned(cells), values if risk else None)


def prob3_column(part: xr.Dataset) -> Column:
    """An interval in place of an error, which reads 0 for an event that never occurred."""
    values, lowers, uppers = (_shown(part, f"prob3{suffix}") for suffix in ("", "_lower", "_upper"))
    paired = _paired(part)
    cells: list[tuple[str, ...]] = []
    for shares in zip(values, lowers, uppers, strict=True):
        value, lower, upper = (f"{100 * x:z.{0 if abs(x) >= 0.0995 else 1}f}" for x in shares)
        interval = f" ({lower}{', ' if paired else '-'}{upper})" if isfinite(shares[1]) else ""
        sign = "+" if paired and not value.startswith("-") else ""
        cells.append((sign + value, interval) if isfinite(shares[0]) else ("-", ""))
    group = ("Prob3, %", f"{100 * part.attrs['level']:g}% interval")
    return Column(group, (show(part["window"].item()), cases.years_of(part)), _aligned(cells), values)


def _aligned(cells: Sequence[tuple[str, ...]]) -> list[str]:
    """Each cell's first part is set to the right, and the others to the left."""
    first, *others = (max(map(len, parts)) for parts in zip(*cells, strict=True))
    return [value.rjust(first) + "".join(map(str.ljust, rest, others)) for value, *rest in cells]


def notes(table: xr.Dataset) -> list[str]:
    lines = [
        "Change: root mean square from one year to the next. Risk: share of replicates in which mean F "
        f"ever passes {table.attrs['runaway_fbar']:g} (runaway) or SSB ever falls below "
        f"{table.attrs['collapse_fraction']:g} x its historic low (collapse). With a life history, "
        "that is the low of each replicate's own past."
    ]
    if "prob3" in table:
        lines.append("Prob3: the largest annual probability that true SSB is below Blim.")
    lines.append("Differences are paired by replicate." if _paired(table) else _flags(table))
    rows = table["mean_catch"].size // table.sizes["window"]
    if rows > MAX_ROWS:
        lines.append(f"These are the first {MAX_ROWS} of {rows:,} rows. `mse summary --csv` gives them all.")
    return lines


def _flags(table: xr.Dataset) -> str:
    whole, raised = table.sel(window=ALL), []
    per_case = table.attrs["replicates"] * (whole["last_year"].item() - whole["first_year"].item() + 1)
    for name in FLAGS:
        shares = whole[name].values
        worst = f"; {rare_percent(shares.max())}% in the worst row" if shares.max() > shares.min() else ""
        count = f"{per_case * shares.sum():,.0f} of {per_case * shares.size:,}"
        text = f"{rare_percent(shares.mean())}% ({count}{worst})" if shares.any() else "never"
        raised.append(f"{name} {text}")
    return f"Replicate-years flagged: {', '.join(raised)}."
