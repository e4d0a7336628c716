"""A true stock that is drawn from a SAM fit, and the errors that any source can have."""

import numpy as np
import pytest

import mse
from closed_loop import scenario_of
from mse.execution.plan import make_plan
from mse.operating.observation.observer import Observer
from mse.operating.observation.settings import ObservationSettings
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from shared_files import shared


def index_errors(model, **settings):
    """Log errors of the first fleet in the last historic year, on (age, replicate)."""
    truth, logs = TrueStock(model, 0, Streams(1, 0, 2048), model.best), []
    for given in (settings, {"errors": "none"}):
        observer = Observer(truth, ObservationSettings(**given))
        logs.append(np.log(observer.data.fleet_catch[0, -1]))
    return logs[0] - logs[1]


@pytest.fixture(scope="module")
def model():
    """The first survey's errors have a correlation of 0.5 between neighbouring ages."""
    keys = [[-1] * 7, [0] * 7, [-1] * 7]
    sam = {
        "entries": {"obsCorStruct": ["ID", "AR", "ID"], "keyCorObs": keys},
        "fixed": {"itrans_rho": 2.5, "transfIRARdist": 0},
    }
    scenario = scenario_of(source="sam", sam=sam, preparation={"path": "bundled:example-stock"})
    return make_plan(scenario).models[0]


def test_replicates_have_the_fits_uncertainty(model):
    drawn, fit = model.history(Streams(1, 0, 2048)), model.source.fitted
    log_ssb, se = fit.log_total("ssb")
    np.testing.assert_allclose(np.median(drawn.ssb, axis=1), np.exp(log_ssb), rtol=0.02)
    np.testing.assert_allclose(np.log(drawn.ssb).std(axis=1), se, rtol=0.07)
    assert np.unique(drawn.process_sd[0]).size == np.unique(drawn.recruitment.sigma).size == 2048


def test_the_fit_gives_the_errors_of_the_indices(model):
    errors, fit = index_errors(model, errors="fitted"), model.source.fitted
    sd = np.exp(fit.fit.parameters[fit.model.config.parameters["logSdLogObs"][1]])
    np.testing.assert_allclose(errors.std(axis=1), sd, rtol=0.06)
    np.testing.assert_allclose(np.corrcoef(errors)[0, :4], 0.5 ** np.arange(4), atol=0.07)


def test_any_source_can_have_errors_that_are_correlated_across_ages(model, stock):
    for one in (model, make_plan(scenario_of(), stock).models[0]):
        errors = index_errors(one, fleet_cv=0.3, fleet_age_correlation=0.8)
        np.testing.assert_allclose(errors.std(axis=1), np.sqrt(np.log(1.09)), rtol=0.06)
        np.testing.assert_allclose(np.corrcoef(errors)[0, :4], 0.8 ** np.arange(4), atol=0.05)


def test_reference_points_say_that_they_leave_out_process_error(stock):
    with pytest.warns(mse.DataWarning, match="leave out the process error"):
        mse.reference_points(scenario_of(process_sd=0.1), stock=stock, replicates=16)


def test_the_words_for_no_file_are_not_taken_for_files(tmp_path):
    (file := tmp_path / "s.toml").write_text(
        '[stock]\npath = "default"\n[operating_model.sam]\nconfig = "default"\nweights = "none"\n'
    )
    scenario = mse.load_scenario(file)
    assert (scenario.operating_model.sam.config, scenario.operating_model.sam.weights) == ("default", "none")
    assert scenario.stock.path == str(tmp_path / "default")


@pytest.mark.validation
@pytest.mark.parametrize(
    "name",
    [
        "saithe-north-sea-2025",
        "herring-western-baltic-2026",
        "neaHaddockPredVar",
        "nsher",
        "plaice-north-sea-2022-run11",
    ],
)
def test_sam_finds_the_ssb_of_real_stocks_that_are_drawn_from_it(name):
    scenario = mse.Scenario(
        format_version=2,
        stock={"path": shared(f"reference/sam/{name}"), "default_fleet_kind": "survey"},
        operating_model={"source": "sam"},
        procedures={"p": {"rule": "status-quo", "estimator": "sam", "lag": 2}},
    )
    # A replicate's error lasts for years. Plaice's has an SD of 0.17, so its median needs more of them.
    result = mse.run(scenario, replicates=192 if "plaice" in name else 48, years=10)
    assert not (result["status"] & mse.Status.ASSESSMENT_FAILED.value).any()
    assert (result["ssb_estimate"] / result["ssb"]).median() == pytest.approx(1, abs=0.05)
