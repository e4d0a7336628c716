"""Our SSB and mean F beside a stock's published ones: python scenarios/compare_published.py FOLDER...

Prints the rows of the table in docs/validation.md. The published series come from a summary table in
FOLDER/results, or else from the N and F supplied with the stock.
"""

import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mse

MAX_ITERATIONS = 5000
HEADING = """\
| Stock | Years | F ages | Last SSB, kt | Last mean F | SSB ratio | F ratio | Light shrinkage: last SSB, F |
|---|---|---|---|---|---|---|---|"""
Published = tuple[pd.DataFrame, list[int] | None]


def from_csv(file: Path) -> Published:
    """A TAF or SAM summary. Its mean-F ages are in the heading, or are those that give it from F at age."""
    table = pd.read_csv(file, index_col=0).rename(columns=str.strip)
    column = next(name for name in table if name.startswith("Fbar"))
    series = pd.DataFrame({"ssb": table["SSB"], "fbar": table[column]})
    if ages := re.findall(r"\d+", column):
        return series, [int(age) for age in ages]
    f = pd.read_csv(file.with_name("fatage.csv"), index_col=0).rename(columns=lambda age: int(age.strip("+")))
    spans = [[first, last] for first in f for last in f if first <= last]
    return series, min(spans, key=lambda s: (f.loc[:, s[0] : s[1]].mean(axis=1) - series["fbar"]).abs().max())


def from_report(text: str) -> Published:
    """The stock summary of an FLSAM report."""
    lines = text.partition("STOCK SUMMARY")[2].partition("TABLE")[0].strip().splitlines()
    rows = [line.split() for line in lines if line[:4].isdigit()]
    table = pd.DataFrame(rows).apply(pd.to_numeric, errors="coerce").set_index(0)
    heading = lines[0].split()
    series = pd.DataFrame({"ssb": table[heading.index("SSB")], "fbar": table[heading.index("Fbar")]})
    return series, [int(age) for age in re.findall(r"Ages (\d+)-(\d+)", lines[1])[0]]


def summary_table(folder: Path) -> Published | None:
    for file in sorted(folder.glob("results/*")):
        text = file.read_text(errors="replace")
        if file.suffix == ".csv" and "SSB" in text.partition("\n")[0]:
            return from_csv(file)
        if "STOCK SUMMARY" in text:
            return from_report(text)
    return None


def from_supplied(stock: xr.Dataset, ours: xr.Dataset) -> pd.DataFrame:
    """SSB and mean F from the supplied N and F, over all their ages, with the files' own biology."""
    f = stock["fishing_mortality"]
    before = f * stock["f_before_spawning"] + stock["natural_mortality"] * stock["m_before_spawning"]
    at_age = stock["stock_numbers"] * np.exp(-before) * stock["stock_weight"] * stock["maturity"]
    # The files' units may not be thousands and kg.
    same = ours.isel(age=slice(-1))
    scale = np.prod(
        [float((same[name] / stock[name]).median()) for name in ("catch_numbers", "stock_weight")]
    )
    fbar = f.sel(age=slice(ours.attrs["first_fbar_age"], ours.attrs["last_fbar_age"])).mean("age")
    return pd.DataFrame({"ssb": scale * at_age.sum("age", min_count=1).to_series(), "fbar": fbar.to_series()})


def row(folder: Path) -> str:
    stock, summary = mse.read_stock(folder), summary_table(folder)
    if summary is None and not {"stock_numbers", "fishing_mortality"} <= stock.keys():
        raise mse.InputError("the folder has no summary table, and no N and F.")
    settings = {"max_iterations": MAX_ITERATIONS, "peels": 0, "fbar_ages": summary and summary[1]}
    ours = mse.assess(stock, settings=settings)
    plateau = int(ours["age"][-4])
    light = mse.assess(
        stock, settings=settings, shrink_se=2, shrink_ages=2, q_plateau_age=plateau, taper_years=500
    )
    theirs = (summary[0] if summary else from_supplied(stock, ours)).reindex(ours["year"].values)
    theirs = theirs.where(theirs > 0).dropna()
    mine, other = (fit[["ssb", "fbar"]].to_dataframe().loc[theirs.index] for fit in (ours, light))
    last, ratio = theirs.index[-1], mine / theirs
    cells = [
        (folder.parent.name if folder.name == "input" else folder.name)
        + ("" if ours["converged"] and light["converged"] else " (not converged)"),
        f"{theirs.index[0]}-{last}",
        f"{ours.attrs['first_fbar_age']}-{ours.attrs['last_fbar_age']}",
        f"{mine.ssb[last] / 1e3:,.1f} / {theirs.ssb[last] / 1e3:,.1f}",
        f"{mine.fbar[last]:.2f} / {theirs.fbar[last]:.2f}",
        *(f"{r.median():.2f} ({r.min():.2f}-{r.max():.2f})" for r in (ratio["ssb"], ratio["fbar"])),
        f"{other.ssb[last] / 1e3:,.1f}, {other.fbar[last]:.2f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", mse.DataWarning)
    print(HEADING)
    for name in sys.argv[1:]:
        try:
            print(row(Path(name)))
        except mse.InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
