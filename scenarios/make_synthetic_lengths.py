"""Writes the invented monkfish tables of docs/lengths.md. They describe no real fishery."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parent / "data"
LINF, K, Z, FIRST = 140, 0.1, 0.45, 30
LIMITS = {"small": (0, 55), "large": (55, LINF)}
rng = np.random.default_rng(1)


def totals(count: int) -> np.ndarray:
    """Lengths in a steady stock, fished from FIRST on."""
    return LINF - (LINF - FIRST) * np.exp(-K * rng.exponential(1 / Z, count))


def shorter(length: np.ndarray, ratio: float) -> np.ndarray:
    return ratio * length * rng.lognormal(0, 0.025, len(length))


def boxes(category: str, measure: str) -> tuple[list[dict], float]:
    """The rows of two boxes of a boat's category, and the weight that it landed."""
    low, high = LIMITS[category]
    rows, weights = [], []
    for box in (1, 2):
        pool = totals(200) * rng.lognormal(0, 0.03)
        fish = pool[(pool >= low) & (pool < high)][: 10 if category == "small" else 5]
        weights.append(round(1.3e-5 * np.sum(fish**3) * (1 if measure == "total" else 0.35), 1))
        seen = fish if measure == "total" else shorter(fish, 0.42)
        seen = shorter(seen, 0.8) if measure == "ventral" else seen
        for length, count in zip(*np.unique(seen // 1, return_counts=True), strict=True):
            rows.append({"box": box, "box_weight": weights[-1], "length": int(length), "count": count})
    return rows, round(sum(weights) * rng.uniform(1.5, 4))


def port(name: str, gear: str, tails: bool) -> pd.DataFrame:
    rows = []
    for quarter, day, boat, category in product((1, 2, 3, 4), (1, 2), "AB", LIMITS):
        measure = "total" if not tails else "ventral" if quarter == 1 else "dorsal"
        month = 3 * quarter - 4 + 2 * day
        labels = {"port": name, "gear": gear, "quarter": quarter, "month": month, "day": day, "boat": boat}
        own, weight = boxes(category, measure)
        rows += [labels | {"category": category, "measure": measure, "weight": weight} | row for row in own]
    table = pd.DataFrame(rows)
    day = ["quarter", "day"] if tails else ["quarter", "day", "category"]
    sampled = table.drop_duplicates(["quarter", "day", "boat", "category"]).groupby(day)["weight"].sum()
    landed = (sampled * rng.uniform(1.5, 3, len(sampled))).round().astype(int).rename("day_weight")
    stratum = [label for label in day if label != "day"]
    landings = (25 * landed.groupby(stratum).sum()).rename("landings")
    table = table.join(landed, on=day).join(landings, on=stratum)
    return table.rename(columns={"weight": "category_weight" if tails else "boat_weight"})


def calibration() -> pd.DataFrame:
    """Whole fish give dorsal and total lengths, and tails give ventral and dorsal ones."""
    total = np.append(totals(158), [27, 128])
    dorsal = shorter(total, 0.42)
    whole = pd.DataFrame({"total": total, "dorsal": dorsal})[1::2]
    tails = pd.DataFrame({"dorsal": dorsal, "ventral": shorter(dorsal, 0.8)})[::2]
    return pd.concat([whole, tails]).round(1)


if __name__ == "__main__":
    port("East", "trawl", tails=False).to_csv(DATA / "synthetic-monkfish-whole.csv", index=False)
    port("West", "net", tails=True).to_csv(DATA / "synthetic-monkfish-tails.csv", index=False)
    calibration().to_csv(DATA / "synthetic-monkfish-calibration.csv", index=False)
