"""Chapters 1 and 4 of Pelletier (1991), to the digits that an independent recomputation gives."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.assessment.data import Estimate
from mse.assessment.forecast import ForecastSettings, first_forecast
from mse.assessment.settings import AssessmentSettings
from mse.assessment.vpa.laurec_shepherd import LaurecShepherd
from mse.execution.plan import make_plan
from mse.operating.observation.observer import Observer
from mse.operating.observation.settings import ObservationSettings
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse_kernels.equations import LIFETIME
from mse_kernels.per_recruit import yield_per_recruit
from mse_kernels.vpa import vpa

CELTIC = Path(__file__).parents[3] / "scenarios" / "data" / "celtic-sea-cod"


@pytest.mark.parametrize(("suffix", "m"), [("m02", 0.2), ("m03", 0.3)])
def test_celtic_sea_cod_vpa(suffix, m):
    def table(name):
        return pd.read_csv(CELTIC / f"{name}.csv", index_col=0).loc[:1987].to_numpy(float)[..., None]

    printed = table("catch_numbers")
    catch = np.concatenate([printed[:, :6], printed[:, 6:].sum(axis=1, keepdims=True)], axis=1)
    catch[-1] = table("catch_1987_as_assessed")
    published_f, published_n = table(f"published/f_{suffix}"), table(f"published/n_{suffix}")
    n, f = vpa(catch, np.full_like(catch, m), published_f[-1], published_f[:, -1], LIFETIME, 0, True)
    assert np.abs(f - published_f).max() < 0.0006
    beyond = np.argwhere(np.abs(n - published_n)[..., 0] >= 0.6).tolist()
    # The 1987 plus-group catch of 7.7 was inferred from a rounded N at M = 0.2, and cannot give
    # the 12 printed at M = 0.3: 7.7 x 0.963 / 0.663 = 11.18. A catch of 8 fits both tables.
    assert beyond == ([[16, 6]] if m == 0.3 else [])
    catch[-1, -1] = 8
    n, _ = vpa(catch, np.full_like(catch, m), published_f[-1], published_f[:, -1], LIFETIME, 0, True)
    assert np.abs(n - published_n).max() < 0.6


def assess_exact_data(cod, m=None):
    """The truth as the thesis prints it, its data, and their assessment."""
    model = make_plan(mse.load_scenario("north-sea-cod", {"lam": 0, "errors": "none"})).models[0]
    truth = TrueStock(
        replace(model, best=replace(model.best, numbers=cod["stock_numbers"].values[..., None])),
        0,
        Streams(0, 0, 1),
    )
    observer = Observer(truth, ObservationSettings(errors="none"))
    for t in range(truth.history):
        observer.observe(t)
    data = observer.data
    if m:
        data = replace(data, biology=replace(data.biology, natural_mortality=np.full_like(truth.f, m)))
    settings = AssessmentSettings(max_iterations=10, tolerance=0, initial_f=0.7)
    estimate = LaurecShepherd(settings, data.structure, data.surveyed, 10)(data)
    return truth, data, estimate


def advice(truth, data, estimate):
    """Fmax and F0.1 over Fref, the three TACs in kt, and yield per recruit at Fref."""
    forecast = first_forecast(
        data, estimate, ForecastSettings(biology_years=1), truth.numbers[:, 0].mean(axis=0)
    )
    targets = np.concatenate([forecast.f_status_quo, forecast.fmax(), forecast.f01()])
    biology = forecast.biology
    per_recruit = yield_per_recruit(
        forecast.f_status_quo, forecast.selectivity, biology.natural_mortality, biology.catch_weight, LIFETIME
    )
    return targets[1:] / targets[0], forecast.catch_at(targets) / 1000, per_recruit.item()


def test_north_sea_cod_reference_points_and_tacs(cod):
    truth, data, _ = assess_exact_data(cod)
    ratios, tacs, per_recruit = advice(truth, data, Estimate(truth.numbers, truth.f))
    assert ratios == pytest.approx([0.228, 0.142], abs=0.0005)
    assert per_recruit == pytest.approx(0.486, abs=0.0005)
    assert tacs == pytest.approx([187.3, 56.8, 36.5], abs=0.05)


def test_tuning_on_exact_data_finds_the_true_f(cod):
    truth, _, estimate = assess_exact_data(cod)
    np.testing.assert_allclose(estimate.fishing_mortality[-1], truth.f[-1], rtol=0.003)


def test_north_sea_cod_assessed_with_the_wrong_m(cod):
    truth, data, estimate = assess_exact_data(cod, m=0.2)
    ratios, tacs, per_recruit = advice(truth, data, estimate)

    def percent_bias(found, true):
        return 100 * (found[:, :3, 0] / true[:, :3, 0] - 1).mean(axis=0)

    assert percent_bias(estimate.fishing_mortality, truth.f) == pytest.approx([49, 8, 2], abs=0.5)
    assert percent_bias(estimate.stock_numbers, truth.numbers) == pytest.approx([-47, -10, -3], abs=0.5)
    assert ratios == pytest.approx([0.213, 0.136], abs=0.0005)
    assert tacs[:2] == pytest.approx([211, 60], abs=0.5)
    assert tacs[2] == pytest.approx(39.5, abs=0.05)
    assert per_recruit == pytest.approx(0.913, abs=0.0005)
