"""`mse.assess` from a cold start, and the model.cfg that it writes, against SAM's own fits."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessment.sam import setup
from mse.assessment.sam.config import HOCKEY_STICK
from mse.assessment.sam.config_file import config_text, read_entries
from mse.assessment.sam.settings import SamSettings
from mse.assessment.sam.start import default_start
from mse.assessment.text import assessment_text
from mse.stock.preparation import Preparation
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

PLAIN = {"peels": 0, "residuals": False, "leave_out": False, "deterministic": True}
QUICK = ["nscod", "herring-western-baltic-2026"]
SLOW = [
    "codIN3Ben",
    "defcon-cod-gulf-of-maine",
    "defcon-haddock-north-sea",
    "defcon-herring-celtic-sea",
    "defcon-herring-irish-sea",
    "defcon-saithe-north-sea",
    "neaHaddockPredVar",
    "nscodFidx",
    "nscodSR3-break",
    "nscodXtraSd",
    "nsher",
    "plaice-north-sea-2022-run11",
    "saithe-north-sea-2025",
]
DEGENERATE = "defcon-herring-norwegian"
# SAM gave standard errors for its states and parameters, but none for its totals.
WITHOUT_INTERVALS = "defcon-herring-irish-sea"
FIXED = {"herring-western-baltic-2026": {"rec_pars": [17.7825, 12.65671]}}


def with_slow(quick, slow):
    return [*quick, *(pytest.param(name, marks=pytest.mark.validation) for name in slow)]


@pytest.mark.parametrize("name", with_slow(QUICK, SLOW))
def test_a_cold_start_reaches_the_fit_of_sam(name):
    folder = shared(f"reference/sam/{name}")
    fit = mse.assess(folder, "sam", PLAIN, weights=folder / "observations.csv", fixed=FIXED.get(name))
    assert fit["converged"]
    assert fit["nll"].item() == pytest.approx(json.loads((folder / "fit.json").read_text())["nll"], abs=1e-4)

    summary = pd.read_csv(folder / "summary.csv")
    assert fit["year"].values.tolist() == summary["year"].tolist()
    for total in ("ssb", "fbar", "recruits", "catch"):
        assert_allclose(fit[total], summary[total], rtol=1e-3)
        for ours, theirs in (("lower", "low"), ("upper", "high")):
            width = np.log(summary[f"{total}_{theirs}"] / summary[total])
            if name != WITHOUT_INTERVALS:
                assert_allclose(np.log(fit[f"{total}_{ours}"] / fit[total]), width, rtol=0.01)

    states = pd.read_csv(folder / "states.csv", index_col=["year", "age"]).to_xarray()
    assert_allclose(fit["stock_numbers"], np.exp(states["logN"]), rtol=1e-3)
    assert_allclose(fit["fishing_mortality"], np.exp(states["logF"]).fillna(0), rtol=1e-3)
    assert_allclose(fit["log_n_se"], states["logN_se"], rtol=0.01)
    assert_allclose(fit["log_f_se"], states["logF_se"], rtol=0.01)

    parameters = pd.read_csv(folder / "parameters.csv")
    ours = fit.sel(parameter=(parameters["name"] + "_" + parameters["index"].astype(str)).tolist())
    assert (fit["parameter_status"] == "estimated").sum() == len(parameters)
    assert_allclose(ours["parameter_estimate"], parameters["estimate"], atol=1e-3)
    assert_allclose(ours["parameter_se"], parameters["se"], rtol=0.01)

    for row in pd.read_csv(folder / "observations.csv").dropna(subset="logobs")[::7].itertuples():
        year, age = row.year - fit["year"].values[0], row.age - fit["age"].values[0]
        if row.fleet == 1:
            predicted = fit["predicted_catch"].values[year, age]
        elif row.age < 0:
            predicted = fit["predicted_biomass_index"].values[row.fleet - 2, year]
        else:
            predicted = fit["predicted_index"].values[row.fleet - 2, year, age]
        assert np.log(predicted) == pytest.approx(row.pred, abs=1e-3)


@pytest.mark.validation
@pytest.mark.parametrize("name", [*QUICK, "codIN3Ben", "saithe-north-sea-2025"])
def test_a_saved_fit_refits_the_same(name, tmp_path):
    folder = shared(f"reference/sam/{name}")
    fit = mse.assess(folder, "sam", PLAIN, weights=folder / "observations.csv", fixed=FIXED.get(name))
    again = mse.assess(mse.write_stock(fit, tmp_path / "fit.nc"), "sam", PLAIN)
    assert again.equals(fit)


def test_a_variance_that_goes_to_0_is_flagged():
    with pytest.warns(mse.DataWarning, match=r"logSdLogObs_0 .* is at its bound"):
        fit = mse.assess(shared(f"reference/sam/{DEGENERATE}"), "sam", PLAIN)
    assert not fit["converged"]
    assert fit["parameter_status"].sel(parameter="logSdLogObs_0") == "at bound"
    assert "logSdLogObs_0" in json.loads(fit.attrs["faults"])[0]
    assert "NOT converged" in (text := assessment_text(fit))
    assert "FAULT: SAM's logSdLogObs_0" in text
    assert "not converged" in mse.plot_assessment(fit).get_suptitle()


def model_of(stock, **settings):
    preparation, settings = Preparation(), SamSettings(**settings)
    data = setup.sam_data(setup.sam_stock(stock, preparation, settings), preparation)
    return setup.sam_model(stock, data, preparation, settings)


def config_of(stock, **settings):
    return model_of(stock, **settings).config


@pytest.mark.parametrize("name", with_slow(QUICK, [*SLOW, DEGENERATE]))
def test_the_likelihood_and_the_gradient_are_those_of_sam(name):
    folder = shared(f"reference/sam/{name}")
    model = model_of(mse.read_stock(folder), weights=str(folder / "observations.csv"), fixed=FIXED.get(name))
    theirs, summary = pd.read_csv(folder / "parameters.csv"), json.loads((folder / "fit.json").read_text())
    fit, estimated = model.fit().fit, np.isnan(model.limits[0])
    optimum, start = model.limits[0].copy(), default_start(model.config)
    optimum[estimated] = theirs["estimate"]
    assert_allclose(start[estimated], theirs["default_start"])
    if model.config.recruitment == HOCKEY_STICK:
        survival = np.exp(-2 * model.data.biology.natural_mortality.max())
        corner = np.nanquantile(model.inputs.observed[0], 0.95) + np.log(2 / (1 - survival))
        start[model.config.parameters["rec_pars"]] = corner + np.log(2), corner
    found = fit.problem.evaluate(np.stack([optimum, start], axis=1), fit.best.states)
    assert_allclose(found.nll, [summary["nll"], summary["nll_at_default_start"]], rtol=0, atol=1e-6)
    gradient = theirs["gradient_at_default_start"]
    assert_allclose(found.gradient[estimated, 1], gradient, rtol=0, atol=1e-5 * gradient.abs().max())


@pytest.mark.parametrize("name", with_slow(QUICK, [*SLOW, DEGENERATE]))
def test_the_written_configuration_is_that_of_sam(name):
    stock = mse.read_stock(shared(f"reference/sam/{name}"))
    text = config_text(config := config_of(stock))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*not an entry")
        assert config_of(stock.assign_attrs(sam_config=text)) == config
    assert text.startswith("#")
    ours, theirs = read_entries(text, "ours"), read_entries(stock.attrs["sam_config"], "theirs")
    assert list(ours) == list(theirs)
    for entry in theirs:
        written, original = (list(entries[entry].words.values()) for entries in (ours, theirs))
        if entry in ("fixVarToWeight", "fracMixN") and len(original[0]) == 1:  # one value stands for all
            original = [original[0] * len(written[0])]
        if entry == "keyBiomassTreat":
            original = [original[0][: len(config.fleets)]]
        if entry in ("keyCorObs", "predVarObsLink") and name != "nscod":  # users mix NA and -1
            written, original = ours[entry].rows, theirs[entry].rows
        assert written == original, entry


@pytest.mark.parametrize(
    "name", with_slow(["defcon-saithe-north-sea"], [n for n in SLOW[:5] if "defcon" in n])
)
def test_the_defaults_are_those_of_sam(name):
    stock = mse.read_stock(shared(f"reference/sam/{name}"))
    default, theirs = config_of(stock, config="default"), config_of(stock)
    assert vars(default) | {"fbar_ages": None} == vars(theirs) | {"fbar_ages": None}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("WBSS", "several catch fleets"),
        ("alnar", r"line \d+: \$obsLikelihoodFlag asks for logistic-normal"),
        ("cod-north-sea-2021", r"line \d+: \$matureModel asks for maturity as a process"),
    ],
)
def test_rare_features_are_refused_by_name(name, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(shared(f"reference/sam/{name}"), "sam")
