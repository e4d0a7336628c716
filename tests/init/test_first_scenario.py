"""`mse init` writes a scenario that runs as it is, and that an assessor would accept."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from shared_files import shared
from steady import steady_stock
from synthetic import synthetic_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")
CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def init(tmp_path):
    def call(stock, fleets=None, **settings):
        path = stock if isinstance(stock, Path) else mse.write_stock(stock, tmp_path / "stock.nc")
        mse.init_scenario(path, tmp_path / "first.toml", fleets, settings)
        return mse.load_scenario(tmp_path / "first.toml")

    return call


def run(scenario, **size):
    return mse.run(scenario, **{"replicates": 16, "jobs": 1} | size)


def test_a_stock_whose_xsa_slid_gets_its_true_history(init):
    result = run(init(CASES / "sliding-history"), years=1)
    assert_allclose(result["history_ssb"][[0, -1]], [1208, 1302], rtol=0.01)


def test_n_and_f_need_no_index(init):
    scenario = init(CASES / "init-needs-index")
    assert (scenario.operating_model.source, scenario.operating_model.blim) == ("supplied", 906)
    assert {one.estimator for one in scenario.procedures.values()} == {"shortcut"}
    assert_allclose(run(scenario, years=1)["history_ssb"][-1], 864.9, rtol=1e-4)


def test_an_estimator_that_was_asked_for_is_not_replaced(init):
    with pytest.raises(mse.InputError, match="No fleet gives an index"):
        init(CASES / "init-needs-index", estimator="sam")


def test_the_baseline_holds_the_recent_f(init):
    with pytest.warns(mse.DataWarning, match="status-quo overfishes until F reaches its cap"):
        scenario = init(CASES / "status-quo-ratchets")
    assert [(one.estimator, one.lag) for one in scenario.procedures.values()] == [
        ("perfect", 1),
        *[("sam", 2)] * 2,
    ]
    result = run(scenario, replicates=32)
    assert result["fbar"].max() < 4
    result = result.sel(procedure="status-quo")
    assert_allclose(result["fbar"].isel(year=-1).median(), result["history_fbar"][-3:].mean(), rtol=0.25)


def test_zeros_past_the_plus_group_leave_the_history_right(init):
    scenario = init(CASES / "stocks/zero-padded-plus-group/stock")
    assert scenario.stock.plus_age == 6
    assert_allclose(run(scenario, years=1)["history_ssb"][[0, -1]], [2132, 1904], rtol=0.01)


def test_a_history_that_starts_thousands_of_times_too_large_is_refused(init, tmp_path):
    with pytest.raises(mse.InputError, match=r"not believable.* in 1993"):
        init(CASES / "stocks/zero-padded-plus-group/stock", source="xsa", plus_age=7)
    assert not (tmp_path / "first.toml").exists()


def test_the_owners_points_and_complete_years_are_used(init):
    stock = mse.read_stock(CASES / "init-needs-index").assign_attrs(blim=700.0, btrigger=990.0, fmsy=0.27)
    stock["stock_numbers"][-1, 0] = np.nan
    scenario = init(stock)
    ices = scenario.procedures["ices"]
    assert (scenario.operating_model.blim, ices.btrigger, ices.ftarget) == (700, 990, 0.27)
    assert scenario.stock.last_year == 2019


@pytest.mark.parametrize(("factor", "last_year"), [(1, None), (3, 2019)])
def test_a_year_after_the_catches_must_follow_from_the_one_before(init, factor, last_year):
    stock = mse.read_stock(CASES / "init-needs-index")
    stock["catch_numbers"][-1] = np.nan
    stock["stock_numbers"][-1, 1] *= factor
    assert init(stock).stock.last_year == last_year


def test_a_damaged_configuration_gives_way_to_the_defaults(init, example):
    with pytest.warns(mse.DataWarning, match="default configuration gives the true history.*corFlag"):
        scenario = init(example.assign_attrs(sam_config="$corFlag\n7\n"), estimator="perfect")
    assert scenario.operating_model.sam.config == "default"


def test_recruitment_follows_the_last_regime(init):
    stock = synthetic_stock(years=40, ages=4)
    stock["stock_numbers"][22:, 0] /= 8
    recruitment = init(stock, estimator="perfect").operating_model.recruitment
    assert recruitment.fit_years == [2023, 2038]


def test_spasmodic_recruitment_stays_within_the_data(init):
    stock = synthetic_stock(years=30, ages=4)
    stock["stock_numbers"][3::7, 0] *= 40
    result = run(init(stock, estimator="perfect"))
    assert 0.5 < result["recruits"].max() / result["history_recruits"].max() < 1.01


@pytest.mark.parametrize(("ages", "years"), [(3, 20), (40, 35)])
def test_the_run_suits_the_lifespan(init, ages, years):
    stock = synthetic_stock(ages=ages)
    stock["natural_mortality"][:] = 1.0 if ages == 3 else 0.1
    scenario = init(stock)
    assert (scenario.procedures["ices"].estimator == "shortcut") == (ages == 40)
    assert abs(scenario.run.years - years) <= 5
    assert (scenario.procedures["ices"].max_increase is None) == (ages == 3)
    assert np.isfinite(run(scenario, years=2)["ssb"]).all()


def with_breakpoint(share):
    """SSB falls evenly from 1,000 to 100 t, and recruitment falls with it below `share` of the highest."""
    stock, ssb = steady_stock(maturity=(0, 0, 1, 1), last_year=2054), np.linspace(1000, 100, 40)
    stock["stock_numbers"][:, 2:] = ssb[:, None] / (0.6 + 0.8)
    noise = np.resize([1.05, 0.95], 39)
    stock["stock_numbers"][1:, 0] = 500 * np.minimum(ssb[:-1] / (1000 * share), 1) * noise
    return stock.drop_dims("fleet")


def test_a_clear_breakpoint_is_fitted_and_the_target_keeps_the_stock_above_btrigger(init):
    scenario = init(with_breakpoint(0.5))
    ices = scenario.procedures["ices"]
    assert scenario.operating_model.recruitment.b == pytest.approx(500, rel=0.05)
    settings = {"process_sd": 0, "recruitment.sigma": 0, "estimator": "perfect", "ignored_settings": "allow"}
    ssb = run(scenario.with_settings(settings), replicates=1, years=40)["ssb"].sel(procedure="ices")
    assert ssb[0, -1] / ices.btrigger == pytest.approx(1.2, rel=0.05)


def test_the_mean_f_ages_are_those_that_give_the_reported_mean(init):
    stock = steady_stock(f=(0.1, 0.2, 0.4, 0.7))
    stock["reported_fbar"] = stock["fishing_mortality"].sel(age=[3, 4]).mean("age")
    assert init(stock, estimator="perfect").stock.fbar_ages == [3, 4]


FITTED = ["cod-gulf-of-maine", "haddock-north-sea", "herring-irish-sea"]
FITTED += ["herring-norwegian", "saithe-north-sea"]
OTHERS = ["blue-whiting", "cod-north-sea-sam", "cod-north-sea-surba"]
OTHERS += ["herring-celtic-sea", "herring-north-sea"]
OTHERS += ["herring-west-scotland", "mackerel-nea-ica", "plaice-north-sea", "plaice-western-channel"]
PUBLIC = {
    **{f"lowestoft/{name}": None for name in FITTED + OTHERS},
    "lowestoft/hake-southern": "lowestoft/hake-southern/tun06.low",
    "tables/cod-north-sea": None,
    "asap/bluefish/bluefish_23.dat": None,
    "r/herring-north-sea-2021/stk.rds": "r/herring-north-sea-2021/idx.rds",
    "r/hake-mediterranean/hke1567.rda": "r/hake-mediterranean/hke1567.idx.rda",
    "r/plaice-irish-sea/ple7a_stk_2019.RData": "r/plaice-irish-sea/ple7a_idx_2019.RData",
    "r/plaice-north-sea-sam-fit/SAM_run11.RData": None,
}


@pytest.mark.validation
@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_stock_goes_from_its_files_to_a_report(init, tmp_path, name):
    path, fleets = shared(f"stocks/{name}"), PUBLIC[name] and shared(f"stocks/{PUBLIC[name]}")
    scenario = init(path, fleets)
    result = run(scenario, replicates=32)
    mse.report(result, tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size

    ssb, stock = result["history_ssb"].to_series(), mse.read_stock(path, fleets)
    if path.name in FITTED:
        reference = pd.read_csv(shared(f"reference/sam/defcon-{path.name}/summary.csv"), index_col="year")
        assert_allclose(ssb, reference["ssb"][ssb.index], rtol=1e-3)
    if path.name == "cod-north-sea-sam":  # its owners smoothed maturity, and the files have the raw values
        assert "The history's SSB differs from the owners' by over 2%" in result.attrs["warnings"]
    elif "reported_ssb" in stock:
        assert (ssb / stock["reported_ssb"].to_series() - 1).abs().max() < 0.02
    if path.name == "bluefish_23.dat":  # the cut in the catch of 2018 is no loss of fish
        assert ssb[2018] / ssb[2017] > 2 / 3
    assert (result["fbar"] > 3.9).any("year").mean("replicate").max() <= 0.1
