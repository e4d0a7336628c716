"""Make the SYNTHETIC tables of docs/fishing-power.md: python scenarios/make_synthetic_logbook.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from make_example_stock import M, example_stock

from mse.fleets.simulate import Fleet

FLEET, YEARS = Fleet(vessels=8, days=20, at_sea=1, scatter=15, port_gap=5), range(2016, 2026)
CATCHABILITY = 2e-4 * np.array([0.1, 0.4, 0.8, 1, 1, 1, 1])
MIDDLE_OF_SEASON = 0.36


def tables() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A fleet on the example stock whose days at sea shift from its weak vessels to its strong ones."""
    rng, stock, power = np.random.default_rng(1), example_stock().isel(age=slice(-1)), np.exp(FLEET.truth[1])
    numbers = stock["stock_numbers"] * np.exp(-MIDDLE_OF_SEASON * (stock["fishing_mortality"] + M))
    seasons, catch = [], {}
    for year, shift in zip(YEARS, np.linspace(-0.35, 0.35, len(YEARS)), strict=True):
        season = FLEET.table(1, year)
        own = power[pd.factorize(season["vessel"], sort=True)[0]]
        fished = rng.random(len(own)) < 0.6 + shift * np.sign(own - np.median(power))
        seasons.append(season[fished])
        catch[year] = (
            CATCHABILITY * own[fished].sum() * numbers.sel(year=year).values * rng.lognormal(0, 0.1, 7)
        )
    logbook = pd.concat(seasons).round({"latitude": 2, "longitude": 2}).astype({"catch": int})
    return logbook, pd.DataFrame(catch, stock["age"].values).T.rename_axis("year").round(1).reset_index()


if __name__ == "__main__":
    for name, table in zip(("logbook", "fleet-catch"), tables(), strict=True):
        path = Path(sys.argv[1]) / f"synthetic-{name}.csv"
        path.write_text("# SYNTHETIC (not real data)\n" + table.to_csv(index=False, lineterminator="\n"))
        print(f"Saved {path}")
