"""What the loop promises to any series, estimator, forecast and true stock."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
from closed_loop import assert_close, model_of, run, scenario_of, situations
from mse.execution.plan import make_plan
from mse.management.rules import RULES
from mse.operating.streams import Streams
from mse.operating.truth import TrueStock
from mse.simulation.loop import simulate


def with_leads(trial, leads):
    best = trial.model.best
    series = tuple(
        replace(one, years_ahead=lead) for one, lead in zip(best.indices.series, leads, strict=True)
    )
    best = replace(best, indices=replace(best.indices, series=series))
    return replace(trial, model=replace(trial.model, best=best))


def test_each_series_ends_in_its_own_last_year(example):
    seen = {}

    def rule(now):
        seen[now.year] = now.data
        return now.last_tac

    (trial,) = make_plan(scenario_of({"rule": rule, "estimator": "index", "lag": 2}), example).trials
    simulate(with_leads(replace(trial, years=3), [1, -1]), Streams(1, 0, 16))
    data = seen[2028]
    assert data.years[np.isfinite(data.catch[:, 0])][-1] == 2026
    assert [data.years[np.isfinite(table).any(axis=(1, 2))][-1] for table in data.fleet_catch] == [2027, 2025]


def test_a_vpa_stops_at_the_last_catch(example):
    procedure = {"rule": "constant-f", "ftarget": 0.3, "estimator": "xsa", "lag": 2}
    (trial,) = make_plan(scenario_of(procedure), example).trials
    trials = (with_leads(replace(trial, years=3), leads) for leads in ([0, 0], [1, 1]))
    assert_close(*(simulate(one, Streams(1, 0, 16)).variables()["tac"] for one in trials))


def test_an_own_estimator_gets_its_state_back(stock):
    def counting(data, state=None):
        total = data.catch[-1] + (0 if state is None else state["total"])
        f = np.broadcast_to(1e-7 * total, data.catch_numbers.shape)
        return data.catch_numbers / 0.2, f, {"total": total}

    rule = {"rule": "constant-catch", "catch": 100, "estimator": counting}
    result = run(stock, rule, errors="plausible", replicates=20)
    gained = 1e7 * result["fbar_estimate"].diff("year")
    assert gained.std("replicate").min() > 0
    assert_close(gained, result["catch_estimate"].sel(year=gained["year"]), rtol=1e-8)


def test_a_state_must_end_in_the_replicate_axis(stock):
    def careless(data, state=None):
        return data.catch_numbers, data.catch_numbers, {"q": np.zeros(3)}

    with pytest.raises(mse.InputError, match="state 'q' has the shape"):
        run(stock, {"rule": "status-quo", "estimator": careless})


@dataclass
class BiomassForecast:
    """It answers the questions, and has no ages."""

    biomass: np.ndarray
    f_status_quo = np.array([0.2])
    fished_before_spawning = False

    def catch_at(self, fbar):
        return fbar * self.biomass

    def ssb_at(self, fbar):
        return self.biomass

    def ssb_in_january(self):
        return self.biomass

    def ssb_year_after(self, fbar):
        return (1.2 - fbar) * self.biomass

    def f01(self):
        return np.array([0.15])


@pytest.mark.parametrize(
    ("settings", "tac"),
    [
        ({"rule": "status-quo"}, 200),
        ({"rule": "f01"}, 150),
        ({"rule": "constant-escapement", "escapement": 900}, 300),
        ({"rule": "ices", "ftarget": 0.4, "btrigger": 4000}, 100),
        ({"rule": "ices", "ftarget": 0.4, "btrigger": 2000, "ssb_basis": "january"}, 200),
    ],
)
def test_rules_work_on_a_forecast_without_ages(stock, settings, tac):
    now = situations(stock, years=1)[1][0]
    now = replace(now, _forecast=BiomassForecast(np.full_like(now.last_tac, 1000)))
    assert_close(RULES[settings["rule"]](**settings).advise(now).tac, tac)


def test_process_error_multiplies_the_survivors(stock):
    model = model_of(stock)
    noisy = replace(model, best=replace(model.best, process_sd=np.full((7, 1), 0.2)))
    plain, varied = (TrueStock(one, 1, Streams(1, 0, 2048)) for one in (model, noisy))
    plain.start_year(12)
    varied.start_year(12)
    errors = np.log(varied.numbers[12] / plain.numbers[12])
    assert not errors[0].any()
    np.testing.assert_allclose(np.cov(errors[1:]), 0.04 * np.eye(7), atol=0.004)
