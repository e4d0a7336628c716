"""Future biology and selectivity, discards, robustness trials, and stocks with few data."""

import numpy as np
import pytest

import mse
from closed_loop import PERFECT, assert_close, run, situations, truth_of
from observed import observed_stock

FIXED_TAC = {"rule": "constant-catch", "catch": 20_000}


def source_years(future, past):
    """Which historic year each (projected year, replicate) is a copy of."""
    same = np.isclose(future[None], past[:, None, :, None], rtol=1e-12).all(axis=2)
    assert (same.sum(axis=0) == 1).all()
    return 2001 + same.argmax(axis=0)


def patterns(stock):
    f = stock["fishing_mortality"]
    return f / f.sel(age=slice(2, 6)).mean("age")


def test_resampled_biology_takes_whole_years_from_the_window(stock):
    truth = truth_of(stock, future_biology="resampled", biology_years=[2003, 2006])
    names = ("catch_weight", "stock_weight", "maturity", "natural_mortality")
    years = np.array(
        [source_years(getattr(truth.schedules, name)[12:], stock[name].values) for name in names]
    )
    assert (years == years[0]).all()
    values, counts = np.unique(years[0], return_counts=True)
    assert values.tolist() == [2003, 2004, 2005, 2006]
    assert counts / counts.sum() == pytest.approx(0.25, abs=0.07)
    assert (years[0, 0] != years[0, 1]).any()


def test_resampled_selectivity_takes_whole_years_from_the_window(stock):
    truth = truth_of(stock, future_selectivity="resampled", selectivity_years=4)
    years = source_years(truth.selectivity[12:], patterns(stock).values)
    assert np.unique(years).tolist() == [2009, 2010, 2011, 2012]


def test_mean_biology_and_selectivity(stock):
    truth = truth_of(stock, future_selectivity="mean", selectivity_years=[2002, 2004], biology_years=2)
    assert_close(truth.selectivity[12:], patterns(stock).values[1:4].mean(axis=0)[:, None])
    assert_close(truth.biology.maturity[12:], stock["maturity"].values[-2:].mean(axis=0)[:, None])


def test_a_perfect_estimator_hits_its_f_whatever_is_resampled(stock):
    assert_close(run(stock, future_biology="resampled", future_selectivity="resampled")["fbar"], 0.3)


@pytest.mark.parametrize("covers", ["catch", "landings"])
def test_the_tac_covers_the_catch_or_the_landings(stock, covers):
    discarding = stock.assign(landed_fraction=0.5, landings_weight=1.2 * stock["catch_weight"])
    result = run(discarding, PERFECT | {"tac_covers": covers})
    assert_close(result["landings"], 0.6 * result["catch"])
    assert_close(result[covers], result["tac"])
    assert_close(result["catch"], run(stock)["catch"])


def test_discarded_young_fish_die_on_top_of_a_landings_tac(stock):
    discarding = stock.assign(landed_fraction=(stock["age"] > 2).astype(float))
    result, seen = situations(discarding, {"tac_covers": "landings"})
    data = seen[-1].data
    landed = (data.catch_numbers * data.biology.catch_weight)[:, 2:].sum(axis=1)
    assert_close(result["tac"][:, :-1], landed[12:, :4].T)
    assert_close(seen[0].last_tac, landed[11])
    young = (data.catch_numbers * data.biology.catch_weight)[12:, :2].sum(axis=1)
    assert_close((result["catch"] - result["tac"])[:, :-1], young[:, :4].T)


def test_implementation_bias_and_error(stock):
    result = run(stock, FIXED_TAC, replicates=1000, implementation_bias=1.1, implementation_cv=0.2)
    ratio = result["catch"] / result["tac"]
    assert ratio.mean() == pytest.approx(1.1, abs=0.01)
    assert ratio.std() / ratio.mean() == pytest.approx(0.2, abs=0.01)
    assert_close(result["catch_estimate"], result["catch"])


def test_unreported_catch_is_taken_and_not_seen(stock):
    result = run(stock, FIXED_TAC, unreported_catch=0.25)
    assert_close(result["catch"], 25_000)
    assert_close(result["catch_estimate"], 20_000)


def test_catch_bias_changes_the_data_alone(stock):
    result = run(stock, FIXED_TAC, observation={"catch_bias": 0.8})
    assert_close(result["catch"], 20_000)
    assert_close(result["catch_estimate"], 16_000)


def test_m_bias_misleads_the_assessment_and_leaves_the_stock_alone(stock):
    xsa = {"estimator": "xsa"}
    (right, told), (wrong, misled) = (
        situations(stock, xsa, observation={"m_bias": bias}) for bias in (1, 1.5)
    )
    assert_close(misled[-1].data.biology.natural_mortality, 1.5 * told[-1].data.biology.natural_mortality)
    assert_close(wrong["ssb"][:, 0], right["ssb"][:, 0])
    assert (misled[0].last_ssb > 1.1 * told[0].last_ssb).all()


def test_m_shift_kills_fish_and_is_not_seen(stock):
    usual, shifted = (truth_of(stock, m_shift=shift) for shift in (1, 2))
    factor = np.r_[np.ones(12), np.full(6, 2)][:, None, None]
    assert_close(shifted.biology.natural_mortality, factor * usual.biology.natural_mortality)
    result, seen = situations(stock, {"estimator": "xsa"}, m_shift=2)
    assert_close(seen[-1].data.biology.natural_mortality, usual.biology.natural_mortality[:16])
    assert (result["ssb"][:, -1] < situations(stock, {"estimator": "xsa"})[0]["ssb"][:, -1]).all()


def test_catchability_creeps_from_the_first_projected_year(stock):
    usual, creeping = (situations(stock, catchability_creep=creep)[1][-1].index() for creep in (0, 0.1))
    assert_close(creeping / usual, np.r_[np.ones(12), 1.1, 1.21, 1.331, 1.4641][:, None])


def test_recruitment_shifts_in_its_year(stock):
    shifted = run(stock, recruitment={"shift": 0.5, "shift_year": 2015})
    assert_close(shifted["recruits"] / run(stock)["recruits"], [1, 1, 0.5, 0.5, 0.5])


def test_a_stock_with_no_fleets_serves_the_estimators_that_need_none(stock):
    bare = stock.drop_dims("fleet")
    for procedure in (PERFECT, PERFECT | {"estimator": "shortcut"}, FIXED_TAC):
        found, expected = (run(given, procedure, errors="plausible")["catch"] for given in (bare, stock))
        assert_close(found, expected)
    with pytest.raises(mse.InputError, match=r"procedures\.only: No fleet has an index"):
        run(bare, {"rule": "f01"})
    with pytest.raises(mse.InputError, match="no fleet gives an index"):
        run(bare, {"rule": "rb"})


def test_a_biomass_index_follows_the_ssb(stock):
    ssb = (stock["stock_numbers"] * stock["stock_weight"] * stock["maturity"]).sum("age")
    acoustic = stock.drop_dims("fleet").assign(fleet_biomass=(0.01 * ssb).expand_dims(fleet=["Acoustic"]))
    rule = {"rule": "harvest-rate", "harvest_rate": 20, "itrigger": 1}
    result = run(acoustic, rule)
    assert_close(result["tac"][:, 0], 0.2 * ssb[-1])
    assert_close(result["tac"][:, 1:], 0.2 * result["ssb"][:, :-1])
    with pytest.raises(mse.InputError, match="No fleet has an index at an age"):
        run(acoustic, {"rule": "f01"})


def test_an_observed_history_is_the_real_data_and_residuals_set_the_later_noise():
    real = observed_stock(0.3, years=20)
    observation = {"history": "observed", "fleet_cv": "residuals"}
    noisy, exact = (
        situations(real, replicates=256, years=3, observation=observation | more)[1][-1].data
        for more in ({}, {"fleet_cv": 0})
    )
    assert_close(noisy.fleet_catch[:, :20], real["fleet_catch"].values[..., None])
    assert_close(noisy.catch_numbers[:20], real["catch_numbers"].values[..., None])
    assert np.log(noisy.fleet_catch / exact.fleet_catch)[:, 20:].std() == pytest.approx(0.3, rel=0.1)
