"""Write data/synthetic-cod-key.csv: the North Sea cod's mean catch, spread over invented lengths.

The catch, weight and natural mortality at age come from the stock. The lengths and categories are made up.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import mse

DATA = Path(__file__).parent / "data"


def spread_over_lengths(by_age: pd.DataFrame, cv: float, step: int, limits: list[int]) -> pd.DataFrame:
    """Normal lengths around that of a fish of 0.01 g per cubic cm. `limits` part the categories."""
    mean = (1e5 * by_age["weight"].to_numpy()) ** (1 / 3)
    edges = np.arange(limits[0] % step, 200, step)
    shares = np.diff(ndtr((edges - mean[:, None]) / (cv * mean[:, None])))
    shares[shares < 0.005] = 0
    shares /= shares.sum(axis=1, keepdims=True)
    age, length = shares.nonzero()
    table = by_age.iloc[age].reset_index(drop=True)
    table["count"] *= shares[age, length]
    table.insert(0, "length", edges[length])
    table.insert(0, "category", 1 + np.searchsorted(limits, edges[length], side="right"))
    return table.sort_values(["length", "age"], ignore_index=True)


def key_text() -> str:
    stock = mse.read_stock(DATA / "north-sea-cod")
    f, m = stock["fishing_mortality"], stock["natural_mortality"]
    catch = 1000 * stock["stock_numbers"] * f / (f + m) * (1 - np.exp(-f - m))
    means = {"count": catch, "weight": stock["catch_weight"], "natural_mortality": m}
    by_age = pd.DataFrame({name: table.mean("year").to_series() for name, table in means.items()})
    table = spread_over_lengths(by_age.reset_index(), 0.12, 5, [50, 75])
    table["category"] = table["category"].map({1: "small", 2: "medium", 3: "large"})
    table["count"] = table["count"].round().astype(int)
    note = "# SYNTHETIC: no fish was measured. Written by make_synthetic_key.py.\n"
    return note + table.to_csv(index=False, float_format="%.4g", lineterminator="\n")


if __name__ == "__main__":
    (DATA / "synthetic-cod-key.csv").write_text(key_text(), newline="\n")
