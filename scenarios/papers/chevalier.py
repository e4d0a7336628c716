"""Prints the tables of Chevalier (1987) beside ours, computed on the spot.

docs/sampling-design.md explains the figures that differ.
"""

import runpy
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.bundle import locate
from mse.sampling.design.objectives import cohort_matrix, mean_f

SAITHE = locate("bundled:saithe")
M, LAST_EXPLOITATION = 0.2, 0.5
MEAN_WEIGHT, MEAN_F = "mean-weight", "mean-f:1-6"
# The paper's length classes and categories, in cm.
STEP, LIMITS = 3, [55, 67, 82, 97]
# Ours: the spread of length at age.
LENGTH_CV = 0.1
# Each of the paper's simulated landings is 300 fish drawn from the length distribution.
CORRELATION = 1 / 300

# Published values, for populations 1 and 2.
TABLE_1 = {MEAN_WEIGHT: (2.2107, 1.4569), MEAN_F: (0.1551, 0.5649)}
TABLE_2 = {
    "simple": {"aged": (178, 115), "cost": (3243, 2101)},
    "proportional": {"measured": (839, 524), "aged": (102, 76), "cost": (2052, 1496)},
    "neyman": {"measured": (641, 437), "aged": (58, 52), "cost": (1190, 1043)},
}
TABLE_3 = {"simple": (73, 60), "proportional": (59, 52)}
TABLE_5 = {
    300: {"mean": (0.1581, 0.5952), "squared error": (0.000635, 0.01203), "variance": (0.000547, 0.01069)},
    500: {"mean": (0.1576, 0.5877), "squared error": (0.000388, 0.00776), "variance": (0.000329, 0.00641)},
}
# Costs by objective, categories and ageing.
TABLE_6 = {
    (MEAN_WEIGHT, True, "simple"): (1811, 1452),
    (MEAN_WEIGHT, True, "proportional"): (1580, 1329),
    (MEAN_WEIGHT, False, "simple"): (3773, 2482),
    (MEAN_WEIGHT, False, "proportional"): (2498, 1809),
    (MEAN_F, True, "simple"): (3146, 1677),
    (MEAN_F, True, "proportional"): (2470, 1612),
    (MEAN_F, False, "simple"): (14563, 25910),
    (MEAN_F, False, "proportional"): (6903, 14315),
}
EFFICIENCY = {(MEAN_F, MEAN_WEIGHT): (0.86, 0.36), (MEAN_WEIGHT, MEAN_F): (0.83, 0.26)}
TABLE_8 = {
    MEAN_WEIGHT: [
        0.23,
        0.848,
        1.769,
        3.538,
        7.701,
        15.093,
        25,
        35.319,
        48.303,
        58.523,
        68.443,
        87.628,
        103.897,
    ],
    "cohort-size:1": [
        *(1.221, 1.823, 2.719, 4.056, 6.052, 9.024, 13.462),
        *(20.088, 29.965, 44.703, 66.684, 99.481, 486.042),
    ],
    "f:4": [0, 0, 0, 0.987, 0.129, 0.193, 0.288, 0.424, 0.661, 0.868, 1.433, 2.122, 10.583],
}

spread_over_lengths = runpy.run_path(str(SAITHE.parents[1] / "make_synthetic_key.py"))["spread_over_lengths"]


def population(number: int) -> pd.DataFrame:
    """Shares of a catch of 1, with the published N and F."""
    names = {
        "weight_kg": "weight",
        f"catch_percent_{number}": "count",
        f"n_{number}": "n",
        f"f_{number}": "f",
    }
    table = pd.read_csv(SAITHE / "populations.csv").rename(columns=names)[["age", *names.values()]].dropna()
    return table.assign(count=table["count"] / 100)


def simulated_key(number: int) -> pd.DataFrame:
    return spread_over_lengths(population(number), LENGTH_CV, STEP, LIMITS)


def as_published(table: pd.DataFrame, objective: str, **settings: Any) -> xr.Dataset:
    """The cheapest design for a CV of 10%, with the covariances between ages ignored."""
    return mse.sampling_design(
        table, objective, **{"cv": 0.1, "covariances": False, "unit_cost": 0} | settings
    )


def sampled_mean_f(number: int, fish: int, samples: int = 40_000) -> np.ndarray:
    """From simple random samples. One with no fish of age 7 or more gives no estimate."""
    shares = population(number)["count"].to_numpy()
    counts = np.random.default_rng(1987).multinomial(fish, shares / shares.sum(), samples).T
    m = np.full(len(shares), M)
    return mean_f(cohort_matrix(m, LAST_EXPLOITATION) @ counts[:, counts[6:].any(axis=0)], m, 0, 5)


def from_published_data(number: int) -> dict[str, tuple[float, float]]:
    table, i, rows = population(number), number - 1, {}
    designs = {objective: as_published(table, objective) for objective in TABLE_1}
    for objective, design in designs.items():
        rows[f"table 1, {objective}"] = TABLE_1[objective][i], design["objective_value"].item()
    for name, values in TABLE_2["simple"].items():
        rows[f"table 2, simple, {name}"] = values[i], designs[MEAN_WEIGHT][name].sum().item()
    exact = as_published(table, MEAN_WEIGHT, covariances=True)
    rows["the same with covariances, aged"] = np.nan, exact["aged"].item()
    true = designs[MEAN_F]["objective_value"].item()
    for fish, published in TABLE_5.items():
        estimates = sampled_mean_f(number, fish)
        ours = {
            "mean": estimates.mean(),
            "squared error": np.mean((estimates - true) ** 2),
            "variance": (0.1 * true) ** 2 * designs[MEAN_F]["aged"].item() / fish,
        }
        rows |= {f"table 5, {fish} fish, {name} of F": (published[name][i], ours[name]) for name in ours}
    return rows


def from_simulated_keys(number: int) -> dict[str, tuple[float, float]]:
    key, i, rows = simulated_key(number), number - 1, {}
    for ageing in ("proportional", "neyman"):
        design = as_published(key, MEAN_WEIGHT, ageing=ageing, categories=False)
        for name, values in TABLE_2[ageing].items():
            rows[f"table 2, {ageing}, {name}"] = values[i], design[name].sum().item()
    for ageing, values in TABLE_3.items():
        design = as_published(key, MEAN_WEIGHT, ageing=ageing)
        rows[f"table 3, {ageing}, aged"] = values[i], design["aged"].sum().item()
    units = {"unit_cost": 120, "unit_correlation": CORRELATION}
    for (objective, categories, ageing), values in TABLE_6.items():
        design = as_published(key, objective, ageing=ageing, categories=categories, **units)
        label = f"table 6, {objective}, {'5 categories' if categories else 'unsorted'}, {ageing}, cost"
        rows[label] = values[i], design["cost"].item()
    efficiency = as_published(key, MEAN_WEIGHT, compare=[MEAN_F], **units)["efficiency"]
    for (used, judged), values in EFFICIENCY.items():
        rows[f"efficiency of {used}'s design for {judged}"] = values[i], efficiency.loc[used, judged].item()
    return rows


def table_8() -> pd.DataFrame:
    first, *others = TABLE_8
    design = as_published(population(1), first, compare=others)
    columns = {}
    for objective, published in TABLE_8.items():
        columns[objective, "published"] = published
        columns[objective, "ours"] = design["gradient"].loc[objective].values ** 2
    return pd.DataFrame(columns, design["age"].to_index())


def side_by_side(rows_of: Any) -> pd.DataFrame:
    parts = {
        f"population {number}": pd.DataFrame(rows_of(number), ["published", "ours"]).T for number in (1, 2)
    }
    return pd.concat(parts, axis=1)


def main() -> None:
    def shown(value: float) -> str:
        return f"{value:.0f}" if value >= 30 else f"{value:.{5 if value >= 1 else 4}g}"

    print("From the paper's own table 1")
    print(side_by_side(from_published_data).to_string(float_format=shown, na_rep="-"))
    print("\nTable 8: squared gradients for population 1")
    print(table_8().to_string(float_format="{:.3f}".format))
    print(
        "\nThe paper's age-length keys and landings were not published, so SIMULATED ones stand in below:\n"
        f"normal lengths with a CV of {LENGTH_CV:.0%} at each age. Compare the pattern, not the values."
    )
    print(side_by_side(from_simulated_keys).to_string(float_format=shown))


if __name__ == "__main__":
    main()
