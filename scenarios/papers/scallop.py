"""Prints the tables of Fifas's paper on the Saint-Brieuc scallop beside ours, computed on the spot.

The paper's boat-day samples are unpublished, so a simulated season stands in for them wherever it says so.
docs/ratio-estimator.md explains the figures that differ.
"""

import argparse
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.bundle import locate
from mse.population.growth import von_bertalanffy
from mse.sampling.delta import square_root
from mse.sampling.ratio.estimator import RatioSample, estimate_ratio

DATA = locate("bundled:scallop")
AGES = ["1", "2", "3", "4", "5", "6+"]
GROWTH = (262.841, 0.453, -0.726)
SETTINGS = {"growth": GROWTH, "weight_unit": "g", "landings_unit": "t"}
MORTALITY = {"m": 0.2, "terminal_f": 0.713}
TONNES = von_bertalanffy(np.arange(1.5, 7), *GROWTH) / 1e6
ANIMALS = 100
STRATA, TABLE_1, TABLE_2 = (
    pd.read_csv(DATA / f"{name}.csv") for name in ("strata", "catch_estimates", "cohort_analysis")
)
PAPER_UNITS = tuple(STRATA["boat_days"])
ESTIMATORS = [("separate", "landings"), ("combined", "landings"), ("separate", "numbers")]


def from_stratum_totals(form: str = "separate") -> xr.Dataset:
    """Each stratum's published counts as one unit, which weighs its boat-days equally."""
    counts = STRATA.melt(["stratum", "landings_t"], AGES, "age", "count").assign(unit="all")
    with warnings.catch_warnings(action="ignore", category=mse.DataWarning):
        return mse.ratio_estimate(counts, {"landings": "landings_t"}, form=form, **SETTINGS)


def published_tonnage(plus_age: float) -> float:
    """What table 1's catches weigh, with the plus group at that age."""
    return TABLE_1["estimate"] @ von_bertalanffy(np.append(np.arange(1.5, 6), plus_age), *GROWTH) / 1e6


def published_cohorts() -> xr.Dataset:
    return mse.half_year_cohorts(
        DATA / "catch_estimates.csv",
        {"catch": "corrected"},
        correlation=DATA / "catch_correlation.csv",
        removals=DATA / "removals.csv",
        **MORTALITY,
    )


def season(rng: np.random.Generator, sizes: np.ndarray) -> list[SimpleNamespace]:
    """Boat-days whose ages scatter around the published counts.

    Large landings hold younger scallops, as the paper expects.
    """
    strata = []
    for size, counts, total in zip(sizes, STRATA[AGES].to_numpy(), STRATA["landings_t"], strict=True):
        shares = rng.dirichlet(30 * counts / counts.sum(), size)
        weight = shares @ TONNES
        landings = rng.lognormal(-0.3 * (weight - weight.mean()) / weight.std(), 0.3)
        strata.append(SimpleNamespace(shares=shares, landings=landings * total / landings.sum()))
    return strata


def synthetic_sample(seed: int = 1) -> pd.DataFrame:
    """The paper's design, drawn once from a simulated season. It is bundled as synthetic-sample.csv."""
    rng, rows = np.random.default_rng(seed), []
    sizes = 1000 * STRATA["landings_t"] * STRATA["boat_days"] // STRATA["sampled_landings"]
    for row, stratum in zip(STRATA.itertuples(), season(rng, sizes.astype(int)), strict=True):
        for unit in np.sort(rng.choice(len(stratum.landings), row.boat_days, replace=False)):
            counts, kg = rng.multinomial(ANIMALS, stratum.shares[unit]), round(1000 * stratum.landings[unit])
            rows += [
                (row.stratum, row.landings_t, unit, kg, *pair) for pair in zip(AGES, counts, strict=True)
            ]
    table = pd.DataFrame(rows, columns=["stratum", "landings", "unit", "unit_landings", "age", "count"])
    return table[table["count"] > 0]


def draw(units: tuple[int, ...], finite: bool, draws: int, seed: int = 1) -> SimpleNamespace:
    """Repeat the design: a `finite` one takes a third of the boat-days, and the other replaces them."""
    rng = np.random.default_rng(seed)
    sizes = 3 * np.array(units) if finite else np.full(len(units), 1000)
    strata = season(rng, sizes)
    for stratum, n, size in zip(strata, units, sizes, strict=True):
        stratum.chosen = (
            rng.random((draws, size)).argsort(axis=1)[:, :n]
            if finite
            else rng.integers(size, size=(draws, n))
        )
        stratum.counts = rng.multinomial(ANIMALS, stratum.shares[stratum.chosen])
    return SimpleNamespace(strata=strata, units=units, sizes=sizes, finite=finite)


def check_ratio(design: SimpleNamespace, form: str, weighting: str, reports: int) -> SimpleNamespace:
    """The estimator's covariance and bias over all draws, and the mean of what the first `reports` report.

    The estimator is written out again here, for all draws at once.
    """
    landings, size = STRATA["landings_t"].to_numpy(), TONNES if weighting == "numbers" else np.ones(len(AGES))

    def unit_totals(shares, landed):
        return landed[..., None] * np.concatenate(
            [shares / (shares @ size)[..., None], 1 + 0 * shares[..., :1]], -1
        )

    def estimator(totals):
        ages = totals[..., :-1]
        if form == "separate":
            return (landings[:, None] * ages / (ages @ TONNES)[..., None]).sum(axis=-2)
        pooled = (ages if design.finite else landings[:, None] * ages / totals[..., -1:]).sum(axis=-2)
        return landings.sum() * pooled / (pooled @ TONNES)[..., None]

    # The bias is a few hundredths of the SD: it shows once the linear term, of mean 0, is taken away.
    step, drawn, linear, whole = 1e-6, [], [], []
    for stratum in design.strata:
        shares, landed = stratum.shares[stratum.chosen], stratum.landings[stratum.chosen]
        exact = unit_totals(shares, landed)
        nudged = unit_totals(shares + step * (stratum.counts / ANIMALS - shares), landed)
        drawn.append(len(stratum.landings) * unit_totals(stratum.counts, landed).mean(axis=1))
        linear.append(len(stratum.landings) * (exact + (nudged - exact) / step).mean(axis=1))
        whole.append(unit_totals(stratum.shares, stratum.landings).sum(axis=0))
    whole = np.array(whole)
    estimates, limit = estimator(np.stack(drawn, axis=1)), estimator(whole)
    linear_term = (estimator(whole + step * (np.stack(linear, axis=1) - whole)) - limit) / step

    counts = np.concatenate([stratum.counts[:reports] for stratum in design.strata], axis=1)
    landed = np.concatenate([stratum.landings[stratum.chosen[:reports]] for stratum in design.strata], axis=1)
    where, sizes = np.repeat(np.arange(len(landings)), design.units), design.sizes if design.finite else None
    ours = [
        estimate_ratio(RatioSample(one, where, weight, TONNES, landings, sizes), form, weighting)[0]
        for one, weight in zip(counts, landed, strict=True)
    ]
    return SimpleNamespace(
        estimates=estimates,
        limit=limit,
        truth=sum((one.landings / (one.shares @ TONNES)) @ one.shares for one in design.strata),
        covariance=np.cov(estimates.T),
        bias=(estimates - limit - linear_term).mean(axis=0),
        our_estimates=np.array([one.estimate.value for one in ours]),
        our_covariance=np.mean([one.estimate.covariance for one in ours], axis=0),
        our_bias=np.mean([one.bias.sum(axis=0) for one in ours], axis=0),
    )


def bias_error(check: SimpleNamespace) -> float:
    """Relative to the whole vector, in SDs, since the bias changes sign along the ages."""
    sd = np.sqrt(np.diagonal(check.covariance))
    return np.linalg.norm((check.our_bias - check.bias) / sd) / np.linalg.norm(check.bias / sd)


def step_back(catches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """N and F on (draw, half-year), by the paper's recursion, from catches on (draw, age)."""
    m, terminal_f = MORTALITY.values()
    factors = TABLE_2[["raising", "summer_ratio"]].dropna().to_numpy()
    removed = (catches[:, :, None] * factors).reshape(len(catches), -1)[:, :-1]
    n = [removed[:, -1] * (terminal_f + m) / (terminal_f * (1 - np.exp(-(terminal_f + m) / 2)))]
    for column in removed.T[-2::-1]:
        n.insert(0, column * np.exp(m / 4) + n[0] * np.exp(m / 2))
    numbers = np.array(n).T
    return numbers, 2 * np.log(numbers[:, :-1] / numbers[:, 1:]) - m


def drawn_catches(draws: int, seed: int = 1) -> np.ndarray:
    """Normal catches with table 1's means and covariance."""
    correlation = pd.read_csv(DATA / "catch_correlation.csv")[AGES].to_numpy()
    errors = np.random.default_rng(seed).standard_normal((draws, len(AGES))) @ square_root(correlation).T
    return TABLE_1["corrected"].to_numpy() + TABLE_1["sd"].to_numpy() * errors


def show(title: str, columns: dict, digits: int) -> None:
    table = pd.DataFrame(columns).to_string(index=False, na_rep="-", float_format=f"{{:.{digits}f}}".format)
    print(f"\n{title}\n{table}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few draws, so rough simulated figures")
    draws, reports = (200, 5) if parser.parse_args().quick else (20_000, 2000)

    ours = from_stratum_totals()["catch_numbers"].values
    columns = {"age": AGES, "paper": TABLE_1["estimate"], "ours": ours.round().astype(int)}
    columns["difference %"] = 100 * (ours / TABLE_1["estimate"] - 1)
    show(
        "Table 1. Catches, from the published counts by stratum, with boat-days weighted equally", columns, 1
    )

    for age in (6.5, 7):
        print(f"With 6+ at age {age}, the paper's catches weigh {published_tonnage(age):.2f} t", end=" ")
        print(f"of the {STRATA['landings_t'].sum():.2f} t landed.")

    simulated = mse.ratio_estimate(DATA / "synthetic-sample.csv", **SETTINGS)
    columns = {
        "age": AGES,
        "CV % paper": 100 * TABLE_1["sd"] / TABLE_1["estimate"],
        "CV % ours": 100 * simulated["cv"].values,
        "bias % paper": 100 * TABLE_1["bias"] / TABLE_1["estimate"],
        "bias % ours": 100 * (simulated["bias"] / simulated["catch_numbers"]).values,
    }
    show("Table 1. Errors. The boat-days are unpublished: SIMULATED ones stand in for ours", columns, 3)
    print("The paper's bias is the truth less the mean estimate, and ours is the reverse. The signs match")
    print("only because our large landings hold younger scallops, which its formulas assume away.")

    cohorts, (n, f) = published_cohorts(), step_back(drawn_catches(draws))
    columns = {"age": TABLE_2["age"].astype(str)}
    for name, scale, spread in (("n", 1e6, n.std(axis=0)), ("f", 1, np.append(f.std(axis=0), 0))):
        columns |= {
            f"{name.upper()} paper": TABLE_2[name],
            f"{name.upper()} ours": cohorts[name].values / scale,
            f"SD({name.upper()}) paper": TABLE_2[f"sd_{name}"],
            f"SD({name.upper()}) ours": cohorts[f"{name}_sd"].values / scale,
            f"SD({name.upper()}) drawn": spread / scale,
        }
    show(f"Table 2. N in millions, from table 1. Drawn: over {draws} normal catches", columns, 4)

    rows = []
    for units, finite in ((PAPER_UNITS, False), (PAPER_UNITS, True), ((10,) * 3, False), ((3,) * 3, False)):
        design = draw(units, finite, draws)
        for form, weighting in ESTIMATORS:
            check = check_ratio(design, form, weighting, reports)
            ratios = np.diagonal(check.our_covariance) / np.diagonal(check.covariance)
            rows.append(
                {
                    "boat-days": "+".join(map(str, units)) + (", a third" if finite else ""),
                    "form": form,
                    "weighting": weighting,
                    "variance ratio": f"{ratios.min():.2f} to {ratios.max():.2f}",
                    "bias error %": 100 * bias_error(check),
                    "limit error %": 100 * np.abs(check.limit / check.truth - 1).max(),
                }
            )
    show(f"Formulas against {draws} draws of the design from a SIMULATED season", rows, 1)
    print("Variance ratio: reported over true, across the ages. Limit: the estimate from every boat-day.")


if __name__ == "__main__":
    main()
