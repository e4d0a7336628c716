"""Writes a made-up run of ASAP3: its input file, and its results in the layout that ADMB2R gives them."""

import numpy as np

YEARS, AGES = np.arange(2001, 2021), 5
SPAWNING, SURVEY_TIME = 0.25, 0.75


def run():
    """The results, as R's nested lists. Two fleets share F, and the second discards a fifth of its catch."""
    rng, shape = np.random.default_rng(3), (len(YEARS), AGES)
    m, maturity, weights = (
        np.broadcast_to(row, shape) for row in (0.2, [0, 0.5, 1, 1, 1], [0.2, 0.5, 0.9, 1.4, 2.1])
    )
    f = rng.uniform(0.25, 0.45, (len(YEARS), 1)) * [0.1, 0.6, 1, 1, 1]
    n = np.empty(shape)
    n[0], n[:, 0] = [0, 800, 520, 300, 400], rng.lognormal(7, 0.3, len(YEARS))
    for t in range(1, len(YEARS)):
        left = n[t - 1] * np.exp(-f[t - 1] - m[t - 1])
        n[t, 1:] = [*left[:-2], left[-2:].sum()]
    catch = n * f / (f + m) * -np.expm1(-f - m)
    parts = {"catch.fleet1": 0.5, "discard.fleet1": 0, "catch.fleet2": 0.4, "discard.fleet2": 0.1}
    tonnes = {name: share * (catch * weights).sum(1) for name, share in parts.items()}
    seen = 0.01 * n * np.exp(-SURVEY_TIME * (f + m)) * rng.lognormal(0, 0.2, shape)
    heavy = 1.1 * weights
    matrices = {f"WAA.{name}": weights for name in (*parts, "catch.all", "discard.all")}
    return {
        "info": {"program": "ASAP3"},
        "parms": {"styr": YEARS[0], "nyears": len(YEARS), "nages": AGES, "nfleets": 2, "nindices": 2},
        "options": {"isfecund": 0, "frac.yr.spawn": SPAWNING}
        | {"Freport.agemin": 3, "Freport.agemax": 4, "Freport.wtopt": 1},
        "control.parms": {
            "WAA.point.bio": [1, 1, 1, 1, 1, 1, 2, 2],
            "index.units.aggregate": [1, 1],
            "index.units.proportions": [2, 2],
            "index.WAA.point": [2, 2],
            "index.month": [SURVEY_TIME, -1 / 6],
            "index.sel.start.age": [1, 1],
            "index.sel.end.age": [AGES, AGES],
            "index.age.comp.flag": [1, 0],
        },
        "WAA.mats": matrices | {"WAA.ssb": heavy, "WAA.jan1": heavy},
        "M.age": m,
        "maturity": maturity,
        "N.age": n,
        "F.age": f,
        **{f"{kind}.obs": [tonnes[f"{kind}.fleet{i}"] for i in (1, 2)] for kind in ("catch", "discard")},
        "catch.comp.mats": {
            f"{name}.ob": catch / catch.sum(1, keepdims=True) * np.sign(share)
            for name, share in parts.items()
        },
        "F.report": f[:, 2:4].mean(1),
        "SSB": (n * np.exp(-SPAWNING * (f + m)) * maturity * heavy).sum(1),
        "index.sel": np.ones((2, AGES)),
        "index.year": {"ind01": YEARS[2:], "ind02": YEARS},
        "index.obs": {"ind01": (seen * heavy).sum(1)[2:], "ind02": 0.002 * (n * heavy).sum(1)},
        "index.comp.mats": {"ind01.ob": seen / seen.sum(1, keepdims=True), "ind02.ob": 0 * seen},
    }


def _quoted(labels):
    return "c(" + ", ".join(f'"{label}"' for label in labels) + ")"


def _dput(value):
    if isinstance(value, dict):
        items = "\n\n, ".join(f"{name} = {_dput(item)}" for name, item in value.items())
        return f"structure(list(\n{items}),\n.Names = {_quoted(value)})"
    if isinstance(value, str):
        return f'"{value}"'
    if not (array := np.asarray(value)).ndim:
        return str(value)
    lines = (
        ", ".join(np.format_float_scientific(x, 6, False, exp_digits=3) for x in row)
        for row in np.atleast_2d(array.T).astype(float)
    )
    if array.ndim == 1:
        return "structure(c(\n" + next(lines) + "),\n.Names = NULL)"
    labels = ", \n".join(_quoted(YEARS if size == len(YEARS) else range(1, size + 1)) for size in array.shape)
    return (
        "structure(c(\n" + ", \n".join(lines) + f"),\n.Dim = c{array.shape},\n.Dimnames = list(\n{labels}))"
    )


def rdat(results):
    return f"### This file written with ADMB2R version 1.15\n\n{_dput(results)}\n"


def dat(results):
    """The input file of those results."""
    count, shares, selectivity = len(YEARS), results["catch.comp.mats"], [[1, 1, 0, 1]] * (AGES + 6)
    parts = [[count, YEARS[0], AGES, 2, 1, 2], results["M.age"], [0, SPAWNING], results["maturity"], [2]]
    parts += [results["WAA.mats"][name] for name in ("WAA.catch.all", "WAA.ssb")]
    parts += [results["control.parms"]["WAA.point.bio"], [1] * 2 * count, [1], selectivity]
    parts += [[1, 1, AGES, AGES], [3, 4], [1, 0, 1, 1]]
    for kind in ("catch", "discard"):
        parts += [np.c_[shares[f"{kind}.fleet{i + 1}.ob"], results[f"{kind}.obs"][i]] for i in range(2)]
    parts += [np.zeros((2 * count, AGES)), [1, 1, 2, 2, 2, 2], [1 + 12 * SURVEY_TIME, -1], [-1, -1, 1, 1]]
    parts += [[1, 1, AGES, AGES], [1, 0, 1, 1], selectivity * 2]
    for key, total in results["index.obs"].items():
        total, ones = np.r_[[-999] * (count - len(total)), total], np.ones(count)
        parts.append(np.c_[YEARS, total, ones, results["index.comp.mats"][f"{key}.ob"], ones])
    rows = (" ".join(f"{x:.9g}" for x in row) for part in parts for row in np.atleast_2d(part))
    return "\n".join(["# ASAP VERSION 3.0", *rows, "-23456", "#$A", "#$B", "#$Autumn", "#$Acoustic", ""])
