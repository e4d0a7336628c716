"""Each setting of the reference points takes effect, or is named."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.search.scan_inputs import scan_settings, warn_of_unused

CASES = Path(__file__).parents[1] / "cases"
SHORT_LIVED, LONG_LIVED = CASES / "refpoints-realised-f/s.toml", CASES / "long-lived-fmsy/s.toml"
SHORTCUT = {"rule": "ices", "ftarget": 0.3, "btrigger": 900, "estimator": "shortcut"}

pytestmark = pytest.mark.filterwarnings("ignore:(constant-f|ices|equilibrium). :mse.DataWarning")


def test_a_long_lived_stock_is_projected_until_it_settles():
    points = mse.reference_points(LONG_LIVED, f_cv=0, replicates=1)
    assert points["stochastic_f_msy"].item() == pytest.approx(0.01465, rel=0.002)
    assert points["stochastic_msy"].item() == pytest.approx(236.0, rel=0.001)
    assert points.attrs["years"] == 800


def test_too_few_years_are_kept_and_warned_of_even_with_noise():
    with pytest.warns(mse.DataWarning, match=r"still drifts.* 400 years in place of 200 .* \d+\.\d%"):
        points = mse.reference_points(LONG_LIVED, years=200, replicates=4, grid=[0, 0.001, 0.002])
    assert points.attrs["years"] == 200


def test_the_stock_settles_after_a_late_shift():
    settings = {"grid": [0, 0.2, 0.4], "f_cv": 0, "replicates": 1}
    halved = {"recruitment.sigma": 0, "recruitment.shift": 0.5}
    early = mse.load_scenario(SHORT_LIVED, halved)
    late = early.with_settings({"recruitment.shift_year": 2210})
    expected, found = (mse.reference_points(one, **settings) for one in (early, late))
    assert (expected.attrs["years"], found.attrs["years"]) == (200, 800)
    assert_allclose(found["ssb"], expected["ssb"], rtol=1e-6)
    with pytest.warns(mse.DataWarning, match="still drifts"):
        mse.reference_points(late, years=200, **settings)


def test_the_realised_f_follows_the_rule():
    points = mse.reference_points(SHORT_LIVED, btrigger=1500, grid=[0, 0.2, 0.4])
    realised, ssb = (points[name].sel(quantile=0.5) for name in ("realised_fbar", "ssb"))
    assert_allclose(realised.sel(rule="constant-f"), [0, 0.2, 0.4], rtol=0.03)
    assert_allclose(
        *(f.sel(rule="ices") for f in (realised, np.minimum(1, ssb / 1500) * ssb.fbar)), rtol=0.04
    )
    assert realised.sel(rule="ices", fbar=0.4) < 0.35
    assert points.attrs["years"] == 200


def test_the_error_in_ssb_reaches_f_only_through_the_trigger():
    """Far below Btrigger, F is in proportion to the SSB that is seen."""
    steady = mse.load_scenario(SHORT_LIVED, {"recruitment.sigma": 0})
    settings = {"btrigger": 1e6, "grid": [0, 0.2, 0.4], "f_cv": 0, "replicates": 256}
    exact, noisy = (mse.reference_points(steady, ssb_cv=cv, **settings)["realised_fbar"] for cv in (0, 0.3))
    assert_array_equal(noisy[0], exact[0])
    assert_allclose(np.log(noisy[1, :, 2] / exact[1, :, 2]), 0.3 * np.array([-1.645, 0, 1.645]), atol=0.02)


def test_the_scan_takes_the_errors_of_shortcut_procedures_that_agree():
    one = SHORTCUT | {"shortcut": {"ssb_cv": 0.2, "f_cv": 0.3}}
    settings = scan_settings(mse.Scenario(procedures={"a": one, "b": {"rule": "f01"}}), {"f_cv": 0.1})
    assert (settings.btrigger, settings.ssb_cv, settings.f_cv) == (900, 0.2, 0.1)
    with pytest.warns(mse.DataWarning, match="several values of ssb_cv"):
        assert scan_settings(mse.Scenario(procedures={"a": one, "b": SHORTCUT}), {"f_cv": 0.1}).ssb_cv == 0


def test_only_reference_points_do_without_a_procedure(cli, tmp_path):
    (tmp_path / "s.toml").write_text('[stock]\npath = "bundled:north-sea-cod"\n[run]\nreplicates = 8')
    status, out, _ = cli("reference-points", "s.toml", "--set", "btrigger=2e5", "--set", "ssb_cv=0.2")
    assert status == 0 and "ssb_cv 0.2" in out
    for command in (["run"], ["run", "--dry-run"], ["tune", "--vary", "ftarget=0:1"]):
        status, _, error = cli(*command, "s.toml")
        assert status == 2 and "has no procedures" in error


def test_the_command_names_a_key_that_does_nothing(cli):
    for key in ("ftarget=0.2", "spawning_lag=2"):
        status, _, errors = cli("reference-points", SHORT_LIVED, "--set", key)
        assert status == 0 and f"{key.split('=')[0]} has no effect" in errors


@pytest.mark.parametrize(
    ("changes", "given", "named"),
    [
        ({"catch_cv": 0.2}, {}, "catch_cv"),
        ({"run.years": 9}, {}, "run.years"),
        ({"run.seed": 9}, {"seed": 3}, "run.seed"),
        ({"sweep.ftarget": [0.1, 0.2]}, {}, "sweep.ftarget"),
        ({"sweep.seed": [1, 2]}, {}, "sweep.seed"),
        ({"procedures.b.shortcut.ssb_cv": 0.2}, {}, "procedures.b.shortcut.ssb_cv"),
        ({"implementation_bias": 1.2}, {}, "implementation_bias"),
        ({"implementation_cv": 0}, {}, "implementation_cv"),
        ({"sweep.unreported_catch": [0, 0.1]}, {}, "unreported_catch"),
        ({}, {"ssb_cv": 0.2, "btrigger": 0}, "ssb_cv"),
        ({}, {"ssb_basis": "last-assessed", "btrigger": 0}, "ssb_basis"),
        ({}, {"ssb_phi": 0.5}, "ssb_phi"),
        ({}, {"f_phi": 0.5, "f_cv": 0}, "f_phi"),
        (
            {"blim": 5, "run.seed": 2, "procedures.a.btrigger": 7, "procedures.a.shortcut.ssb_cv": 0.2},
            {},
            None,
        ),
    ],
)
def test_a_setting_that_does_nothing_is_named_once(changes, given, named):
    scenario = mse.Scenario(procedures={"a": SHORTCUT, "b": {"rule": "f01"}}).with_settings(changes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_unused(changes, scenario, given)
        scan_settings(scenario, given)
    said = [str(warning.message).removeprefix("--set ").split(" has no effect")[0] for warning in caught]
    assert said == ([named] if named else [])
