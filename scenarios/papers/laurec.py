"""Prints the figures of Laurec's paper on fishing power beside ours, computed on the spot.

docs/fishing-power.md explains the figures that differ.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

from mse.bundle import locate
from mse.fleets.effort import standardised_effort
from mse.fleets.estimates import KINDS, Method, estimate_powers, mean_weights
from mse.fleets.simulate import Fleet
from mse.fleets.variogram import day_factor

COLUMNS = ["log_overall", "log_local", "log_strategic"]
# As printed, except D's local mean, which is garbled in our copy.
TABLE_2 = {
    "A": [0.20, 0.22, -0.02],
    "B": [0.07, 0.02, 0.05],
    "C": [-0.03, -0.04, -0.07],
    "D": [-0.10, -0.15, 0.05],
}
CASES = {
    "base": (Fleet(), Method()),
    "parabola, smooth field": (Fleet(smooth=True), Method(variogram="parabola")),
    "equal weights": (Fleet(), Method(weights="equal")),
    "6 vessels": (Fleet(vessels=6), Method()),
    "ports 60 miles apart": (Fleet(port_gap=60), Method()),
    "5-day trips": (Fleet(trip_days=5), Method()),
    "luck correlated 0.5 day to day": (Fleet(own_persistence=0.5), Method()),
}


def trollers() -> pd.DataFrame:
    return pd.read_csv(locate("bundled:albacore") / "fishing_power.csv")


def port_means() -> np.ndarray:
    table = trollers()
    return mean_weights(table["port"].tolist(), np.ones(len(table), bool)) @ table[COLUMNS].to_numpy()


def repeated(fleet: Fleet, method: Method, seasons: int) -> pd.DataFrame:
    """Over simulated seasons: the intervals' coverage in %, and estimated over actual variance."""
    everyone = np.ones(fleet.vessels, bool)
    ports = mean_weights(fleet.logbook(0).groups, everyone)
    first, second = np.triu_indices(len(ports), 1)
    sums = {"vessel": np.eye(fleet.vessels), "contrast": ports[first] - ports[second]}
    draws: dict[str, list] = {}
    for seed in range(seasons):
        book = fleet.logbook(seed)
        powers = estimate_powers(book, method, everyone).powers
        for kind, truth in zip(KINDS, fleet.truth, strict=True):
            for name, weights in sums.items():
                found, true = powers[kind].of(weights), weights @ truth
                low, high = found.interval(method.level)
                draws.setdefault(f"{kind} {name}", []).append(
                    [found.value - true, found.sd**2, (low < true) & (true < high)]
                )
        effort = standardised_effort(book, powers["overall"].estimate).standardised
        error = effort.value - np.exp(fleet.truth[1])[book.vessel].sum()
        draws.setdefault("effort", []).append([error, effort.sd**2, [np.nan]])
    rows = {}
    for name, values in draws.items():
        error, variance, covered = np.moveaxis(values, 1, 0)
        rows[name] = [
            100 * covered.mean(),
            variance.mean() / error.var(axis=0, ddof=1).mean(),
            abs(error.mean(axis=0)).max(),
        ]
    return pd.DataFrame(rows, ["coverage", "variance ratio", "largest bias"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=200, help="simulated for each case")
    parser.add_argument("--all", action="store_true", help="add the cases that strain the assumptions")
    options = parser.parse_args()

    print("Table 2: mean log power by port, from the 39 trollers of table 1. Published, then ours.")
    print(f"port{'overall':>16}{'local':>16}{'strategic':>16}")
    for (port, published), ours in zip(TABLE_2.items(), port_means(), strict=True):
        print(f"{port:4}" + "".join(f"{a:10.2f}{b:6.2f}" for a, b in zip(published, ours, strict=True)))
    print("C's local mean is printed with the wrong sign: overall less strategic is +0.04.\n")

    table, factor = trollers(), day_factor(0.28, 0.95)
    print(f"Catch of 100, vari(0) 0.28: published 95% 48-208, ours {100 / factor:.0f}-{100 * factor:.0f}")
    test = ttest_ind(*(table["log_local"][(table["port"] == "D") == side] for side in (True, False)))
    print(f"Port D's local power against the rest, t test: published p < 0.01, ours p = {test.pvalue:.4f}")
    for column, published in zip(COLUMNS, ("0.73-1.51", "0.73-1.56", "0.79-1.24"), strict=True):
        low, high = np.exp(table[column].agg(["min", "max"]))
        print(f"Range, {column[4:]}: published {published} (all trollers), table 1 {low:.2f}-{high:.2f}")

    print("\nThe logbooks were not published, so SIMULATED fleets of known powers stand in for them.")
    print(f"Coverage of 95% intervals (estimated / actual variance), over {options.seasons} seasons:")
    rows = {}
    for name, case in list(CASES.items())[: None if options.all else 3]:
        found = repeated(*case, options.seasons)
        rows[name] = found.apply(lambda row: "{:.1f} ({:.2f})".format(*row).replace("nan ", ""), axis=1)
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main()
