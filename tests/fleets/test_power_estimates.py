"""The estimators against the paper, against their definitions, and against repeated simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest

from mse.fleets.effort import standardised_effort
from mse.fleets.estimates import Method, estimate_powers
from mse.fleets.overall import overall_power
from mse.fleets.simulate import Fleet
from mse.fleets.variogram import day_factor, fit_variogram
from mse.sampling.delta import Estimate


def test_the_albacore_port_means(laurec):
    expected = [[0.19, 0.22, -0.02], [0.07, 0.02, 0.05], [-0.03, 0.04, -0.07], [-0.10, -0.15, 0.04]]
    assert laurec.port_means().round(2).tolist() == expected


def test_a_catch_of_100_stands_for_48_to_208():
    factor = day_factor(0.28, 0.95)
    assert (round(100 / factor), round(100 * factor)) == (48, 208)


def test_the_paper_script_runs(laurec, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["laurec.py", "--seasons", "2"])
    laurec.main()
    out = capsys.readouterr().out
    assert "ours 48-208" in out and "-0.04  0.04" in out and "SIMULATED" in out and "equal weights" in out


def miles(a, b):
    north, other, east = np.radians([a.latitude, b.latitude, a.longitude - b.longitude])
    haversine = np.sin((north - other) / 2) ** 2 + np.cos(north) * np.cos(other) * np.sin(east / 2) ** 2
    return 120 * np.degrees(np.arcsin(np.sqrt(haversine)))


def same_day_pairs(table, within):
    days = (list(day.itertuples()) for _, day in table.groupby("date"))
    return [(a, b) for day in days for a, b in itertools.combinations(day, 2) if miles(a, b) < within]


@pytest.mark.parametrize(("variogram", "weights"), [("parabola", "variogram"), ("line", "equal")])
def test_local_power_and_its_covariance_match_the_sum_over_pairs_of_pairs(
    powers, logbook, variogram, weights
):
    result = powers(logbook, variogram=variogram, weights=weights, reference=["V1", "V4"]).sel(kind="local")
    nugget, slope, exponent = result["nugget"].item(), result["slope"].item(), 1 + (variogram == "parabola")
    assert slope > 0

    def vari(a, b):
        return (a.vessel != b.vessel) * (nugget + slope * miles(a, b) ** exponent)

    pairs, names = same_day_pairs(logbook, 40), result["vessel"].values
    design = np.array([(names == a.vessel) * 1.0 - (names == b.vessel) for a, b in pairs])
    root = np.sqrt([1 if weights == "equal" else nugget / vari(a, b) for a, b in pairs])
    solver = np.linalg.pinv(design * root[:, None], 1e-10) * root
    solver -= solver[[0, 3]].mean(axis=0)
    ratios = [
        [(vari(a, d) + vari(b, c) - vari(a, c) - vari(b, d)) / 2 if a.date == c.date else 0 for c, d in pairs]
        for a, b in pairs
    ]
    np.testing.assert_allclose(result["log_power"], solver @ [np.log(a.catch / b.catch) for a, b in pairs])
    np.testing.assert_allclose(result["covariance"], solver @ ratios @ solver.T, atol=1e-10)
    assert result["comparisons"].values.tolist() == np.abs(design).sum(axis=0).tolist()


def test_the_variogram_pools_variances_about_each_pairs_mean(powers, logbook):
    rows = [
        (miles(a, b) // 10, a.vessel + b.vessel, np.log(a.catch / b.catch))
        for a, b in same_day_pairs(logbook, 60)
    ]
    cells = pd.DataFrame(rows).groupby([0, 1])[2]
    freedom = (cells.size() - 1).groupby(level=0).sum()
    variance = (cells.var() * (cells.size() - 1)).groupby(level=0).sum() / freedom
    np.testing.assert_allclose(powers(logbook)["variogram"], variance[freedom > 0])


@pytest.mark.parametrize(("model", "shape"), [("line", 1), ("parabola", 2)])
def test_the_variogram_of_a_known_field_is_recovered(model, shape):
    found = fit_variogram(Fleet(80, 150, smooth=shape == 2).logbook(1), model, 60)
    true = 0.28 + 0.6 * (1 - np.exp(-((found.distance / 100) ** shape)))
    np.testing.assert_allclose([found.variance, found.curve(found.distance)], [true, true], rtol=0.1)


@pytest.mark.parametrize("block_days", [1, 7])
def test_overall_power_is_the_two_way_least_squares_fit(powers, logbook, block_days):
    table = logbook.sample(frac=0.7, random_state=1).assign(effort=lambda t: 1 + t.index % 3)
    dates = pd.to_datetime(table["date"])
    design = np.hstack(
        [pd.get_dummies(table["vessel"]), pd.get_dummies((dates - dates.min()).dt.days // block_days)]
    )
    effects = np.linalg.lstsq(design * 1.0, np.log(table["catch"] / table["effort"]), rcond=None)[0][:6]
    result = powers(table, block_days=block_days)
    local, overall, strategic = result["power"].values
    np.testing.assert_allclose(np.log(overall), effects - effects.mean())
    np.testing.assert_allclose(strategic, overall / local)
    np.testing.assert_allclose(
        result["standardised_effort"], table.groupby("vessel")["effort"].sum() @ overall
    )


def test_a_contrast_does_not_depend_on_the_reference(powers, logbook):
    one, other = (powers(logbook, {"group": "port"}, reference=name) for name in ("B", "V3"))
    assert one["vessel"][one["reference"]].values.tolist() == ["V2", "V6"]
    for name in ("contrast", "contrast_interval", "contrast_p"):
        np.testing.assert_allclose(one[name], other[name], atol=1e-9)
    np.testing.assert_allclose(one["contrast"].sel(group_other="B"), one["group_mean"], atol=1e-12)
    pair = one.sel(kind="overall", group="A", group_other="C")
    edge = powers(logbook, {"group": "port"}, level=1 - pair["contrast_p"].item())["contrast_interval"]
    assert abs(edge.sel(kind="overall", group="A", group_other="C")).min() < 1e-8


def test_known_powers_are_recovered_with_the_stated_variances_and_coverage(laurec):
    found = laurec.repeated(Fleet(vessels=16, days=24), Method(stretch_days=2), 300)
    assert found["coverage"].drop("effort").between(93, 97).all(), found
    assert found["variance ratio"].drop("effort").between(0.9, 1.1).all(), found
    assert found["largest bias"].drop("effort").max() < 0.03, found


def test_the_variance_of_effort_matches_repeated_simulation():
    # One vessel as the reference gives the sum a variance of the first order, which the delta method is for.
    fleet, errors, variances = Fleet(vessels=4, days=60), [], []
    for seed in range(1000):
        book = fleet.logbook(seed)
        day = (book.date - book.date[0]).astype(int)
        fit, _ = overall_power(book, np.arange(4) == 0, day, day // 3)
        effort = standardised_effort(
            book, Estimate(fit.value, fit.influence().T @ fit.influence())
        ).standardised
        errors.append(effort.value - np.exp(fleet.truth[1] - fleet.truth[1, 0])[book.vessel].sum())
        variances.append(effort.covariance)
    assert np.mean(variances) == pytest.approx(np.var(errors), rel=0.1)


@pytest.mark.parametrize("persistence", [0, 0.5])
def test_days_that_are_not_independent_are_warned_of(persistence):
    found = estimate_powers(Fleet(40, own_persistence=persistence).logbook(1), Method(), np.ones(40, bool))
    assert any("too narrow" in note.text for note in found.notes) == bool(persistence)
