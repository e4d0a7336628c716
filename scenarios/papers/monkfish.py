"""Checks the methods of Fifas and Mtimet (1992), computed on the spot.

The paper has no numeric example, so simulated data stand in: each variance that we report is set against
that of repeated draws. The textbook hake case is added where ../shared lies beside the checkout.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mse

HAKE = Path(__file__).resolve().parents[3] / "shared/samples/length-cohort-hake-senegal"
GROWTH = {"k": 0.1, "linf": 140, "k_sd": 0.005, "linf_sd": 3, "growth_correlation": -0.7}
# Days, boats, categories, boxes and fish: in the population, and in the samples.
MARKET = (24, 6, 2, 5, 6)
SAMPLE = (8, 2, 2, 2, 6)
STEP = 25
# The true log alpha, beta and residual SD.
LINES = {"dorsal": (0.9, 0.98, 0.03), "ventral": (0.3, 0.97, 0.04)}
FITTED = (10, 45)


def market(nesting: str, shape=MARKET, sample=SAMPLE, samples=1500, draws=20000, shared_days=False) -> dict:
    """Draws from a finite population. The truth is `draws` of equations 44 and 46, written out anew."""
    rng = np.random.default_rng(1)
    spreads = (0.06, 0.06, 0.02, 0.06, 0.15)
    logs = sum(rng.normal(0, sd, shape[: i + 1] + (1,) * (4 - i)) for i, sd in enumerate(spreads))
    length = np.clip(np.linspace(46, 72, shape[2])[:, None, None] * np.exp(logs), 26, 99)
    weight, classes = 1e-5 * length**3, (length // STEP - 1).astype(int)
    box_weight, within = weight.sum(axis=4), nesting == "within-boat"
    category_weight = box_weight.sum(axis=3)
    boat_weight = category_weight.sum(axis=2, keepdims=True) if within else category_weight
    day_weight = boat_weight.sum(axis=1)
    landings = day_weight.sum(axis=0)

    def draw(count: int) -> tuple[np.ndarray, dict]:
        def pick(axis: int) -> np.ndarray:
            lead = [count, *(n if i < axis else 1 for i, n in enumerate(sample))]
            lead[3] = 1 if axis < 2 and (within or shared_days) else sample[2]
            if sample[axis] == shape[axis]:
                return np.arange(shape[axis]).reshape(-1, *[1] * (4 - axis))
            chosen = rng.random((*lead, shape[axis])).argsort(axis=-1)[..., : sample[axis]]
            return np.swapaxes(chosen, axis + 1, -1)[..., 0]

        day, boat, category, box, fish = map(pick, range(5))
        own = 0 * category if within else category
        columns = {
            "port": np.arange(count).reshape(-1, 1, 1, 1, 1, 1),
            "day": day,
            "boat": boat,
            "category": category,
            "box": box,
            "length": length[day, boat, category, box, fish],
            "landings": landings[own],
            "day_weight": day_weight[day, own],
            "boat_weight": boat_weight[day, boat, own],
            "box_weight": box_weight[day, boat, category, box],
            "sample_weight": weight[day, boat, category, box, fish].sum(axis=5, keepdims=True),
        }
        landed = category_weight[day, boat, category]
        raised = 1.0
        for whole, part, axis in (
            (columns["landings"], columns["day_weight"], -5),
            (columns["day_weight"], columns["boat_weight"], -4),
            (landed, columns["box_weight"], -2),
            (columns["box_weight"], columns["sample_weight"], -1),
        ):
            raised = raised * whole / part.sum(axis=axis, keepdims=True)
        found = classes[day, boat, category, box, fish]
        totals = [np.sum(raised * (found == i), axis=(1, 2, 3, 4, 5)) for i in range(3)]
        return np.array(totals), columns | ({"category_weight": landed} if within else {})

    direct, columns = draw(samples)
    table = pd.DataFrame(
        {name: np.broadcast_to(v, (samples, *sample)).ravel() for name, v in columns.items()}
    )
    if sample[4] == shape[4]:
        table = table.assign(length=table["length"] // STEP * STEP).drop(columns="sample_weight")
        table = table.value_counts(sort=False).reset_index()
    # Each sample stands as a port, so that one call raises them all.
    ours = mse.catch_at_length(table, nesting=nesting, length_step=STEP)
    truth = np.hstack([draw(500)[0] for _ in range(draws // 500)])
    return {
        "result": ours,
        "direct": direct.sum(axis=1),
        "mean": truth.mean(axis=1) / np.bincount(classes.ravel()),
        "variance": np.diag(ours["covariance"]) / samples / truth.var(axis=1),
    }


def growth_draws(rng: np.random.Generator, count: int, growth: dict) -> np.ndarray:
    r, sd = growth["growth_correlation"], np.array([growth["k_sd"], growth["linf_sd"]])
    errors = rng.multivariate_normal([0, 0], [[1, r], [r, 1]], count)
    return (np.array([growth["k"], growth["linf"]]) + sd * errors).T


def calibration(rng: np.random.Generator, fish: int) -> pd.DataFrame:
    """Two sets of fish, one for each line."""
    parts, x = [], np.linspace(*FITTED, fish)
    for (measure, (a, b, sd)), target in zip(LINES.items(), ("total", "dorsal"), strict=True):
        parts.append(pd.DataFrame({measure: x, target: np.exp(a + b * np.log(x) + rng.normal(0, sd, fish))}))
    return pd.concat(parts)


def conversions(draws: int = 20000) -> dict:
    """Calibrations, growth and one more fish are drawn about the fitted values, and converted anew."""
    rng = np.random.default_rng(2)
    table = pd.DataFrame(
        {"measure": ["dorsal", "dorsal", "total", "ventral", "ventral"], "mid_length": [15, 40, 60, 12, 35]}
    ).assign(month=[1, 12, 2, 11, 3])
    fish = calibration(rng, 12)
    ours = mse.convert_lengths(table, calibration=fish, via={"ventral": "dorsal"}, **GROWTH)
    predicted = np.log(table["mid_length"].values) + np.zeros((draws, 1))
    actual = predicted.copy()
    for measure, users in (("ventral", ["ventral"]), ("dorsal", ["ventral", "dorsal"])):
        a, b, variance = ours["regression_terms"].sel(regression=measure).values
        x, own = np.log(np.linspace(*FITTED, 12)), table["measure"].isin(users).values
        slope, start = np.polyfit(x, (a + b * x + rng.normal(0, variance**0.5, (draws, len(x)))).T, 1)
        predicted[:, own] = start[:, None] + slope[:, None] * predicted[:, own]
        actual[:, own] = a + b * actual[:, own] + rng.normal(0, variance**0.5, (draws, own.sum()))

    def centred(length: np.ndarray, k: np.ndarray, linf: np.ndarray) -> np.ndarray:
        return linf - (linf - length) * np.exp(-k * (6.5 - table["month"].values) / 12)

    predicted, actual = np.exp(predicted), np.exp(actual)
    later = centred(predicted, *growth_draws(rng, draws, GROWTH)[:, :, None])
    errors = {"total": predicted - actual, "centred": later - centred(actual, GROWTH["k"], GROWTH["linf"])}
    return {
        "result": ours,
        "errors": errors,
        "direct": ours["total_length_sd"].values[:2] ** 2 / errors["total"][:, :2].var(axis=0),
        "chained": ours["total_length_sd"].values[3:] ** 2 / errors["total"][:, 3:].var(axis=0),
        "centred": ours["centred_length_sd"].values ** 2 / errors["centred"].var(axis=0),
    }


def steady_catch(lower: np.ndarray, f: float = 0.3, m: float = 0.15) -> np.ndarray:
    """Of a million recruits a year. The last class is open."""
    alive = 1e6 * ((GROWTH["linf"] - lower) / (GROWTH["linf"] - lower[0])) ** ((f + m) / GROWTH["k"])
    return -np.diff(alive, append=0) * f / (f + m)


def cohort_draws(catch, lower, k, linf, m, last_f) -> dict[str, np.ndarray]:
    """Equation 58 written out anew, on (class, draw)."""
    n = [catch[-1] * (last_f + m) / last_f + 0 * k]
    f = []
    for i in reversed(range(len(catch) - 1)):
        x = ((linf - lower[i]) / (linf - lower[i + 1])) ** (m / (2 * k))
        n.insert(0, n[0] * x**2 + catch[i] * x)
        f.insert(0, m * catch[i] / (n[0] - n[1] - catch[i]))
    return {"numbers": np.array(n[:-1]), "f": np.array(f)}


def ratios(ours, drawn: dict[str, np.ndarray]) -> np.ndarray:
    return np.concatenate([ours[f"{name}_sd"].values[:-1] ** 2 / x.var(axis=1) for name, x in drawn.items()])


def cohorts(cv=0.0, growth=0.0, length_sd=0.0, length_correlation=1.0, m_sd=0.0, terminal_sd=0.0):
    """`growth` scales the SDs of GROWTH. The catches of neighbouring classes are correlated."""
    rng, draws, lower = np.random.default_rng(3), 10000, np.arange(30.0, 110, 5)
    catch, apart = steady_catch(lower), np.abs(np.subtract.outer(lower, lower)) / 5
    errors = GROWTH | {name: growth * GROWTH[name] for name in ("k_sd", "linf_sd")}
    ours = mse.length_cohorts(
        pd.DataFrame({"length": lower, "catch": catch}),
        covariance=cv**2 * np.outer(catch, catch) * 0.5**apart,
        length_sd=length_sd,
        length_correlation=length_correlation,
        m=0.15,
        m_sd=m_sd,
        terminal_f=0.3,
        terminal_sd=terminal_sd,
        **errors,
    )
    in_catch, in_length = (
        rng.multivariate_normal(0 * lower, matrix, draws).T
        for matrix in (0.5**apart, np.where(apart, length_correlation, 1))
    )
    drawn = cohort_draws(
        catch[:, None] * (1 + cv * in_catch),
        lower[:, None] + length_sd * in_length,
        *growth_draws(rng, draws, errors),
        rng.normal(0.15, m_sd, draws),
        rng.normal(0.3, terminal_sd, draws),
    )
    return ratios(ours, drawn)


def hake(folder: Path) -> pd.DataFrame:
    given = json.loads((folder / "parameters.json").read_text())
    ours = mse.length_cohorts(
        folder / "hake.csv", m=given["M"], k=given["K"], linf=given["Linf"], terminal_fz=0.5
    )
    published = pd.read_csv(folder / "hake.csv")["FM"].values
    return pd.DataFrame({"from cm": ours["length"], "published F": published, "our F": ours["f"]})


def show(label: str, ratio: np.ndarray, more: str = "") -> None:
    print(f"  {label:<58}{ratio.min():.2f}-{ratio.max():.2f}{more}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few market samples, so their figures are rough")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", mse.DataWarning)
    print("Fifas and Mtimet (1992) give no numeric example: simulated data stand in.")
    print("Each range is the reported variance over that of repeated draws.\n\nCatch at length")
    designs = {"2 days of 24": {"sample": (2, *SAMPLE[1:])}}
    if not quick:
        designs |= {"8 days of 24": {}, "8 days, and 4 fish of a box's 6": {"sample": (*SAMPLE[:4], 4)}}
    cases = [(nesting, *design) for nesting in ("above-day", "within-boat") for design in designs.items()]
    if not quick:
        cases.append(("above-day", "the same 8 days for both categories", {"shared_days": True}))
    for nesting, label, design in cases:
        found = market(nesting, **design, **({"samples": 10, "draws": 500} if quick else {}))
        show(f"{nesting}, {label}", found["variance"], f"  bias up to {abs(found['mean'] - 1).max():.1%}")
    print("One fish's length, from lines fitted to 12 fish")
    found = conversions()
    for name in ("direct", "chained", "centred"):
        show(name, found[name])
    print("Length cohorts, N and F")
    for label, errors in {
        "catch CV 10%": {"cv": 0.1},
        "catch CV 25%": {"cv": 0.25},
        "CV of k 5%, and of L-infinity 2%": {"growth": 1},
        "CV of k 10%, and of L-infinity 4%": {"growth": 2},
        "class limits together, SD 1 cm": {"length_sd": 1},
        "class limits apart, SD 0.2 cm": {"length_sd": 0.2, "length_correlation": 0},
        "class limits apart, SD 0.7 cm": {"length_sd": 0.7, "length_correlation": 0},
        "CVs of M and terminal F 10%": {"m_sd": 0.015, "terminal_sd": 0.03},
    }.items():
        show(label, cohorts(**errors))
    if not HAKE.is_dir():
        print("\nThe hake case is left out: ../shared is not beside the checkout.")
        return
    table = hake(HAKE)
    print(f"\nThe textbook case of Senegal hake\n{table.round(3).to_string(index=False)}")
    print(f"Largest difference in F: {abs(table['our F'] - table['published F']).max():.4f}")


if __name__ == "__main__":
    main()
