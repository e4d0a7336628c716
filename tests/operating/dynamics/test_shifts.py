"""The reference points follow the true stock, and bias correction leaves a fitted stock alone."""

import numpy as np
import pytest

import mse
from closed_loop import PERFECT, assert_close, run, scenario_of

COD = {"fbar_ages": [2, 8]}
LIGHT = PERFECT | {"ftarget": 0.15}


def green(result, *years):
    table = mse.criteria(result, {"w": years}, names=["kobe_green"], resamples=0)
    return table["kobe_green"].sel(window="w").item()


def test_halved_recruitment_halves_the_ssb_at_msy(cod):
    result = run(cod, LIGHT, years=60, preparation=COD, recruitment={"sigma": 0, "shift": 0.5})
    assert_close(result["ssb_msy"], 610_540, rtol=1e-6)
    assert_close(result["ssb_msy_before_shift"], 1_221_080, rtol=1e-6)
    assert green(result, 50, 60) == 1


def test_each_year_is_judged_by_its_own_points(cod):
    recruitment = {"sigma": 0, "shift": 3.0, "shift_year": int(cod["year"][-1]) + 41}
    result = run(cod, LIGHT, years=42, preparation=COD, recruitment=recruitment)
    assert [green(result, 31, 40), green(result, 41, 42)] == [1, 0]
    assert green(result.isel(year=slice(38, None)), 1, 4) == 0.5
    assert_close(run(cod, preparation=COD, recruitment=recruitment)["ssb_msy"], 1_221_080, rtol=1e-6)


def test_a_run_and_the_reference_points_agree_under_both_shifts(cod):
    settings = {"preparation": COD, "m_shift": 1.5, "recruitment": {"model": "ricker", "shift": 0.7}}
    result = run(cod, years=1, **settings)
    points = mse.reference_points(
        scenario_of(**settings), stock=cod, replicates=16, years=50, grid=[0, 0.3, 1.0]
    )
    for name in ("f_msy", "ssb_msy", "msy"):
        assert_close(result[name], points[name])
    assert not np.allclose(result["f_msy"], run(cod, years=1, **settings | {"m_shift": 1.0})["f_msy"])


@pytest.mark.parametrize(
    "curve",
    [
        {},
        {"model": "segmented", "b": 1e5, "rho": 0.5},
        {"model": "beverton-holt", "steepness": 0.8},
        {"model": "ricker", "bootstrap": True, "deviations": "resampled"},
    ],
)
def test_bias_correction_of_a_fitted_curve_simulates_the_same_stock(cod, curve):
    off, on = (run(cod, recruitment=curve | {"bias_correction": flag}) for flag in (False, True))
    assert_close(on["recruits"], off["recruits"])
    if not curve:
        assert_close(on["msy"] / off["msy"], np.exp(np.log(off["history_recruits"]).var() / 2))
