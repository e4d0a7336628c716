"""Prints the tables of chapters 2 and 4 of Pelletier (1991) beside ours, computed on the spot.

docs/validation.md explains the figures that differ.
"""

import argparse
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.bundle import locate
from mse.uncertainty.derivatives import INPUTS, vpa_gradients
from mse_kernels.equations import LIFETIME

NORTH_SEA = {
    "method": "laurec-shepherd",
    "plus_group": "lifetime",
    "plus_age": 13,
    "fbar_ages": [2, 8],
    "biology_years": 1,
    "max_iterations": 10,
    "tolerance": 0,
}
ONE_COHORT = {
    "method": "vpa",
    "plus_group": "lifetime",
    "plus_age": 7,
    "last_year": 1988,
    "terminal_f": 0.7,
    "pseudo_cohort": True,
}
OUTPUTS = ["F all", "F last", "N all", "N last", "Y/R", "Fmax", "F0.1", "TAC sq", "TAC Fmax", "TAC F0.1"]
# The inputs that have a CV of 30%, and the CVs that result.
TABLE_2_1 = {
    "M": (["m_cv"], [4, 5, 4, 5, 22, 11, 10, 3, 9, 9]),
    "catches": (["catch_cv"], [25, 30, 17, 11, 3, 4, 3, 8, 9, 9]),
    "tuning": (["fleet_cv", "effort_cv"], [2, 2, 14, 10, 1, 2, 1, 8, 9, 9]),
    "weights": (["weight_cv"], [0, 0, 0, 0, 13, 10, 7, 15, 21, 20]),
    "recruitment": (["recruitment_cv"], [0, 0, 0, 0, 0, 0, 0, 4, 3, 3]),
    "all": (
        ["m_cv", "catch_cv", "fleet_cv", "effort_cv", "weight_cv", "recruitment_cv"],
        [28, 35, 20, 15, 25, 16, 13, 18, 27, 25],
    ),
}
TABLE_4_1 = {
    "F 1986": [36, 17, 17, 20, 42, 57, 0],
    "N 1986": [11, 13, 11, 16, 28, 41, 65],
    "Fref": [14, 7, 7, 10, 14, 19, 0],
}
TABLE_4_5 = {
    "delta": [8, 8, 9, 10, 12, 12, 13, 13, 13, 12, 12, 12, 12, 12, 12, 13, 13, 14, 15, 15],
    "bootstrap": [5, 4, 4, 4, *[5] * 15, 6],
    "normal": [6, 4, 4, 4, *[5] * 13, 6, 6, 6],
}
TABLE_4_7 = [17, 23, 13, 10, 10, 7, 5, 13, 18, 16]
TABLE_4_8 = {"status quo": [137, 186, 233], "fmax": [36, 57, 77], "f01": [25, 36, 48]}
TABLE_4_10 = {"fishing_mortality": [50, 8, 2, 0], "stock_numbers": [-48, -10, -3, 0]}
TABLE_4_11 = {"M = 0.2": [0.96, 0.213, 0.136, 208, 59, 39], "true M": [0.49, 0.228, 0.142, 186, 57, 36]}


def celtic_table(name: str) -> pd.DataFrame:
    return pd.read_csv(locate("bundled:celtic-sea-cod") / f"{name}.csv", index_col=0)


def celtic_stock() -> xr.Dataset:
    printed = celtic_table("catch_numbers")
    catch = printed.iloc[:, :6].assign(plus=printed.iloc[:, 6:].sum(axis=1)).astype(float)
    catch.loc[1987] = celtic_table("catch_1987_as_assessed").values[0]
    weight = (("year", "age"), celtic_table("published/weights").values)
    tables = {
        "catch_numbers": (("year", "age"), catch.values),
        "catch_weight": weight,
        "stock_weight": weight,
    }
    # No table here depends on maturity.
    constants = {"natural_mortality": 0.2, "maturity": 1.0}
    return xr.Dataset(tables | constants, {"year": catch.index.values, "age": np.arange(1, 8)})


def celtic_covariance() -> np.ndarray:
    cv = celtic_table("published/catch_cv_1988").values / 100
    return np.sign(cv) * cv**2


def celtic_vpa(m: float) -> dict[str, Any]:
    """The settings that give the published VPA."""
    f = celtic_table(f"published/f_m0{10 * m:.0f}").values
    return {
        "method": "vpa",
        "plus_group": "lifetime",
        "plus_age": 7,
        "last_year": 1987,
        "natural_mortality": m,
        "terminal_f": f[-1],
        "oldest_f": f[:, -1],
        "selectivity_years": 7,
    }


def north_sea(**settings: Any) -> xr.Dataset:
    with warnings.catch_warnings(action="ignore", category=mse.DataWarning):  # its catches are implied
        return mse.propagate("bundled:north-sea-cod", settings=NORTH_SEA | settings)


def headline(result: xr.Dataset, by: str, statistic: str = "cv") -> np.ndarray:
    """A statistic of `OUTPUTS` in percent, with F and N averaged over ages 1-11."""
    one = result.sel(by=by, statistic=statistic, age=slice(1, 11), multiplier=1)
    f, n = one["fishing_mortality"].values, one["stock_numbers"].values
    means = [f.mean(), f[-1].mean(), n.mean(), n[-1].mean(), one["yield_per_recruit"].item()]
    return 100 * np.array([*means, *one["f_multiplier"].values[1:], *one["tac"].values])


def show(title: str, rows: dict[str, Any], columns: Any, digits: int = 1) -> None:
    cells = {
        label: [f"{x:g}" if "thesis" in label else f"{x:z.{digits}f}" for x in row]
        for label, row in rows.items()
    }
    print(f"\n{title}\n{pd.DataFrame(cells, list(columns)).T.to_string()}")


def table_2_1(draws: int) -> None:
    rows = {}
    for name, (keys, published) in TABLE_2_1.items():
        result = north_sea(by="simulation", draws=draws, rank_inputs=False, **dict.fromkeys(keys, 0.3))
        rows |= {f"{name}, thesis": published, f"{name}, ours": headline(result, "simulation")}
    show("Table 2.1. North Sea cod: CV in %, from a CV of 30% on each input", rows, OUTPUTS)


def table_4_1() -> None:
    result = mse.propagate(
        celtic_stock(), settings=celtic_vpa(0.2), by="delta", catch_covariance=celtic_covariance()
    )
    cv, rows = 100 * result.sel(by="delta", statistic="cv", year=1986), {}
    for (label, published), name in zip(
        TABLE_4_1.items(), ("fishing_mortality", "stock_numbers", "f_reference"), strict=True
    ):
        rows |= {f"{label}, thesis": published, f"{label}, ours": cv[name].values}
    show("Table 4.1. Celtic Sea cod: CV in % by age, by the delta method", rows, [*"123456", "7+"])


def table_4_5(draws: int) -> None:
    rows: dict[str, Any] = {f"{name}, thesis": row for name, row in TABLE_4_5.items()}
    for label, settings in {
        "delta": {"by": "delta"},
        "normal, redrawn": {"by": "simulation", "negative_draws": "redraw"},
        "normal, floored": {"by": "simulation"},
        "lognormal": {"by": "simulation", "distribution": "lognormal"},
    }.items():
        result = mse.propagate(
            celtic_stock(), settings=ONE_COHORT | settings, catch_covariance=celtic_covariance(), draws=draws
        )
        rows[f"{label}, ours"] = 100 * result["yield_per_recruit"].sel(statistic="cv").values[0]
    title = "Table 4.5. Celtic Sea cod in 1988 as one cohort: CV in % of yield per recruit, by multiple of F"
    show(title, rows, result["multiplier"].values)
    print("The thesis does not print its sampling records, so its bootstrap cannot be rerun.")


def tables_4_7_and_4_8(draws: int) -> None:
    result = north_sea(draws=draws, rank_inputs=False)
    rows = {"CV, thesis": TABLE_4_7} | {f"CV, {by}": headline(result, by) for by in ("simulation", "delta")}
    rows |= {f"bias, {by}": headline(result, by, "bias") for by in ("simulation", "delta")}
    show("Table 4.7. North Sea cod: CV and bias in %, from the errors of table 4.6", rows, OUTPUTS)
    print("The thesis's biases are -2 to 7 for F, -1 to 3 for N, 0 to 1 for Y/R, and 0 for the rest.")
    rows = {}
    for option, published in TABLE_4_8.items():
        tac = result["tac"].sel(option=option, statistic=["lower", "mean", "upper"]) / 1000
        rows[f"{option}, thesis"] = published
        rows |= {f"{option}, {by}": tac.sel(by=by).values for by in ("simulation", "delta")}
    show("Table 4.8. North Sea cod: 90% intervals of the TACs, in kt", rows, ["lower", "mean", "upper"])


def with_each_m() -> dict[str, xr.Dataset]:
    """The true stock's catches, assessed with a wrong M and with the true one."""
    with warnings.catch_warnings(action="ignore", category=mse.DataWarning):
        data = mse.assess("bundled:north-sea-cod", settings=NORTH_SEA, peels=0)
    data = data.drop_vars(["stock_numbers", "fishing_mortality"])
    # The recruits of the TAC's year do not depend on the M that the assessment assumes.
    recruits = mse.read_stock(locate("bundled:north-sea-cod"))["stock_numbers"][:, 0].mean().item()
    settings = NORTH_SEA | {"by": "delta", "recruits": recruits, "recruitment_cv": 0.3}
    return {
        label: mse.propagate(data, settings=settings, natural_mortality=m).sel(
            by="delta", statistic="estimate"
        )
        for label, m in (("M = 0.2", 0.2), ("true M", None))
    }


def tables_4_10_and_4_11() -> None:
    fits, rows = with_each_m(), {}
    for name, published in TABLE_4_10.items():
        change = 100 * (fits["M = 0.2"][name] / fits["true M"][name] - 1).mean("year").values
        rows |= {f"{name}, thesis": published, f"{name}, ours": [*change[:3], change[3:].mean()]}
    show("Table 4.10. North Sea cod assessed with M = 0.2: bias in %, by age", rows, ["1", "2", "3", "4+"])
    rows = {}
    for label, fit in fits.items():
        per_recruit = fit["yield_per_recruit"].sel(multiplier=1).item()
        rows[f"{label}, thesis"] = TABLE_4_11[label]
        rows[f"{label}, ours"] = [per_recruit, *fit["f_multiplier"].values[1:], *fit["tac"].values / 1000]
    show("Table 4.11. The same: Y/R in kg, Fmax and F0.1 over Fref, TACs in kt", rows, OUTPUTS[4:], 3)


def annex_tables(m: float) -> dict[tuple[str, str], tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Global sensitivities on (year, age): published, ours, and ours with cohorts that end at 7+."""
    result = mse.elasticities(celtic_stock(), settings=celtic_vpa(m))
    f, suffix = result["fishing_mortality"].values, f"m0{10 * m:.0f}"
    # The annex's own convention, which no setting offers because it contradicts the thesis's VPA.
    ending_at_plus: Any = SimpleNamespace(plus_group=LIFETIME, oldest=6)
    gradients = vpa_gradients(f, np.full_like(f, m), ending_at_plus, exact=True)
    return {
        (letter, short): (
            celtic_table(f"published/sens_{letter}_to_{short}_{suffix}").abs().values,
            result[f"{name}_global"].sel(input=kind).values,
            np.abs(gradient[:, :, INPUTS.index(kind)]).sum(axis=(2, 3)),
        )
        for letter, name, gradient in zip(
            "fn", ("fishing_mortality", "stock_numbers"), gradients, strict=True
        )
        for short, kind in (("catch", "catch"), ("m", "natural_mortality"), ("terminal", "terminal_f"))
    }


def age_in_1987() -> np.ndarray:
    """Of the cohort in each cell of the annex's tables."""
    return np.arange(1, 8) + np.arange(16, -1, -1)[:, None]


def annex() -> None:
    tables, rows = {m: annex_tables(m) for m in (0.2, 0.3)}, {}
    for (letter, short), (published, ours, _) in tables[0.2].items():
        label = f"{letter.upper()} to {short}"
        rows |= {f"{label}, thesis": published[-3], f"{label}, ours": ours[-3]}
    show(
        "Annex to chapter 2. Celtic Sea cod: global sensitivities in 1985 at M = 0.2",
        rows,
        [*"123456", "7+"],
        3,
    )
    still_open, closed = age_in_1987() <= 5, age_in_1987() >= 7
    rows = {
        f"{letter.upper()} to {short}, M = {m}": [
            np.abs(found - published)[cells].max()
            for found, cells in ((ours, still_open), (ours, closed), (through, closed))
        ]
        for m, by_kind in tables.items()
        for (letter, short), (published, ours, through) in by_kind.items()
    }
    columns = ["aged 1-5 in 1987", "closed", "closed, run through 7+"]
    show("Largest difference from each of the annex's tables, by kind of cohort", rows, columns, 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="100 draws in place of 10,000")
    draws = 100 if parser.parse_args().quick else 10_000
    print(f"Pelletier (1991) beside fishery-mse {mse.__version__}; simulations have {draws:,} draws.")
    table_2_1(draws)
    table_4_1()
    table_4_5(draws)
    tables_4_7_and_4_8(draws)
    tables_4_10_and_4_11()
    annex()


if __name__ == "__main__":
    main()
