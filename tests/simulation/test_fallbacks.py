import numpy as np
import pytest

import mse
from mse import Status
from mse.assessment.vpa.tuned import positive_catch


def run(stock, procedure, **tables):
    scenario = mse.Scenario(stock={"fbar_ages": [2, 8]}, procedures={"only": procedure}, **tables)
    return mse.run(scenario, stock=stock, replicates=20, years=6, jobs=1).squeeze("procedure")


def test_an_uncatchable_tac_stops_at_the_cap_and_is_flagged(cod):
    result = run(cod, {"rule": "status-quo"}, operating_model={"max_fbar": 0.7})
    short = (result["status"] & Status.TAC_NOT_TAKEN).values > 0
    assert 0 < short.mean() < 1
    np.testing.assert_allclose(result["fbar"].values[short], 0.7)
    assert (result["catch"].values[short] < result["tac"].values[short]).all()
    np.testing.assert_allclose(result["catch"].values[~short], result["tac"].values[~short], rtol=1e-12)


def test_f01_stands_in_for_a_missing_fmax(cod):
    flat = cod.assign(catch_weight=1.0)
    fmax, f01 = (run(flat, {"rule": rule}, observation={"errors": "none"}) for rule in ("fmax", "f01"))
    assert (fmax["status"] == Status.NO_REFERENCE_POINT).all()
    assert not f01["status"].any()
    np.testing.assert_array_equal(fmax["tac"], f01["tac"])


def test_a_failed_assessment_keeps_the_last_tac_and_spreads_no_nan(cod):
    stopped = cod.assign(fleet_effort=cod["fleet_effort"].where(cod["year"] < 1987, 0.0))
    stopped["fleet_effort"].loc["SCOTRL", 1987] = 110
    stopped["fleet_effort"].loc["SCOTRL", :1986] = np.nan
    result = run(stopped, {"rule": "f01"}, observation={"errors": "none"})
    # The one fleet left needs two earlier years before it can tune.
    failed = (result["status"] & Status.ASSESSMENT_FAILED) > 0
    assert (failed == (result["year"] < 1990)).all()
    np.testing.assert_allclose(result["tac"].sel(year=[1988, 1989]), result["history_catch"][-1].item())
    assert np.isfinite(result[["catch", "tac", "ssb", "fbar"]].to_array()).all()


def test_stopping_short_of_the_tolerance_is_flagged(cod):
    hurried = run(cod, {"rule": "status-quo", "assessment": {"max_iterations": 2}})
    assert (hurried["status"] & Status.NOT_CONVERGED).all()
    assert not (run(cod, {"rule": "status-quo"})["status"] & Status.NOT_CONVERGED).any()


def test_zero_catches_are_replaced():
    catch = np.array([[8.0, 0, 3], [0, 0, 2], [4, 0, 1]])
    previous = np.array([[1.0, 5, 1], [1, 6, 1], [1, 7, 1]])
    expected = np.array([[8, 5e-9, 3], [2, 6e-9, 2], [4, 7e-9, 1]])
    assert positive_catch(catch, previous) == pytest.approx(expected, rel=1e-12, abs=0)
