"""Write data/synthetic-cod-sample.csv: an invented market sample of the North Sea cod's catch.

Only the mean age composition comes from the stock. The market and its variability are made up.
"""

from pathlib import Path

import numpy as np

import mse

DATA = Path(__file__).parent / "data"
DAYS, SAMPLED_DAYS = 78, 10  # in a quarter
BOXES, FISH = 2, 25  # sampled on a day, and aged in a box
# Each commercial category's first and last age, and the fish in one of its boxes.
CATEGORIES = {"small": (1, 2, 60), "medium": (3, 5, 40), "large": (6, 13, 30)}


def sample_lines(seed: int = 1991) -> list[str]:
    generator = np.random.default_rng(seed)
    stock = mse.read_stock(DATA / "north-sea-cod")
    f = stock["fishing_mortality"]
    z = f + stock["natural_mortality"]
    catch = 1000 * (stock["stock_numbers"] * f / z * (1 - np.exp(-z))).mean("year")
    lines = [
        "# SYNTHETIC: no fish was sampled. Written by make_synthetic_sample.py.",
        "quarter,category,total_days,day,total_boxes,box,total_fish,age,count",
    ]
    for quarter in range(1, 5):
        for category, (first, last, in_box) in CATEGORIES.items():
            numbers = catch.sel(age=slice(first, last)).values
            usual_boxes = numbers.sum() / (4 * DAYS * in_box)
            for day in np.sort(generator.choice(DAYS, SAMPLED_DAYS, replace=False)) + 1:
                boxes = max(BOXES, round(usual_boxes * generator.gamma(2, 1 / 2)))
                mix = numbers * generator.gamma(3, size=len(numbers))
                for box in range(1, BOXES + 1):
                    own = mix * generator.gamma(10, size=len(mix))
                    counts = generator.multinomial(FISH, own / own.sum())
                    place = f"Q{quarter},{category},{DAYS},{day},{boxes},{box},{in_box}"
                    lines += [f"{place},{age},{count}" for age, count in enumerate(counts, first) if count]
    return lines


if __name__ == "__main__":
    (DATA / "synthetic-cod-sample.csv").write_text("\n".join(sample_lines()) + "\n", newline="\n")
