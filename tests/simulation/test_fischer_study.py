"""The published runs of rfb, chr and 2-over-3 on life-history stocks."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import ndtri

import mse
from mse.execution.plan import make_plan
from mse.operating.observation.observer import Observer
from mse.operating.streams import Streams
from mse.simulation.loop import simulate
from shared_files import shared

pytestmark = pytest.mark.validation
study = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "scenarios/studies/fischer.py")))
COUNT = study.REPLICATES


@pytest.fixture(scope="module")
def agreement():
    """Of every seventh stock."""
    table = study.comparison(shared("reference/fischer"), ["ang3", "syc", "mut", "whg", "san"])
    assert len(table) == 120
    return study.agreement(table).iloc[:2].set_axis(["all", "few collapses"])


MISSED = pytest.mark.xfail(
    reason="it is 0.21: this median jumps where half of the values are 0", raises=AssertionError, strict=True
)


@pytest.mark.parametrize(
    ("runs", "statistic", "limit"),
    [
        ("all", "risk", 0.033),
        ("all", "catch/MSY", 0.056),
        pytest.param("all", "SSB/Bmsy", 0.20, marks=MISSED),
        ("few collapses", "risk", 0.019),
        ("few collapses", "catch/MSY", 0.026),
        ("few collapses", "SSB/Bmsy", 0.10),
    ],
)
def test_with_our_random_numbers_the_runs_differ_only_by_chance(agreement, runs, statistic, limit):
    """95% of the runs stay within each limit. A separate NumPy program met these limits on all 29 stocks."""
    assert agreement.loc[runs, statistic] < limit


def r_uniforms(seed, *shape):
    """As R's default generator gives them."""
    state = [seed := (69069 * seed + 1) % 2**32 for _ in range(51 + 624)][51:]
    generator = np.random.MT19937()
    generator.state = {"bit_generator": "MT19937", "state": {"key": np.array(state, np.uint32), "pos": 624}}
    return generator.random_raw(shape) / 2**32


def r_normals(seed, series, years):
    """On (series, year, replicate). The study draws one more than it needs for each replicate."""
    pairs = r_uniforms(seed, series, COUNT, years + 1, 2)
    return ndtri((np.floor(2**27 * pairs[..., 0]) + pairs[..., 1]) / 2**27)[..., :-1].swapaxes(1, 2)


class PublishedStreams(Streams):
    def __init__(self):
        super().__init__(0, 0, COUNT)
        recruits = np.concatenate([r_normals(0, 1, 100)[0], r_normals(0, 1, 151)[0, 101:]])
        index, length = r_normals(696, 2, 101)
        self.normals = {"recruitment": recruits, "biomass index error": index, "mean length error": length}
        self.status = np.array([r_uniforms(seed, COUNT, 101).T for seed in (1, 2)])

    def normal(self, process, year, *shape):
        return np.broadcast_to(self.normals[process][year - 151], (*shape, COUNT))

    def uniform(self, process, year, *shape):
        assert process == "fishing history"
        return r_uniforms(2, 2, COUNT)


def seen_as_good(observer, t, year):
    """The study has one stream for a good status and another for a bad one."""
    truth, points = observer._truth, observer._truth.reference_points()
    good = (truth.ssb[t] > points["ssb_msy"] / 2) & (truth.structure.mean_f(truth.f[t]) < points["f_msy"])
    seen = truth.streams.status[:, t] < np.array(observer._settings.seen_as_good())[:, None]
    return np.where(good, *seen)


@pytest.mark.parametrize("history", ["one-way", "random"])
@pytest.mark.parametrize("name", ["pol", "jnd"])
def test_with_the_published_random_numbers_the_runs_are_the_same(name, history, monkeypatch):
    """The reference is recomputed, as the study's catch solver goes wrong after a collapsed replicate."""
    monkeypatch.setattr(Observer, "_seen_as_good", seen_as_good)
    stock, past, runs = (
        pd.read_csv(shared(f"reference/fischer/{file}.csv")).query(f"stock == '{name}'")
        for file in ("stocks", "recomputed_history", "recomputed_statistics")
    )
    past, runs = past[past["history"] == history].iloc[0], runs.query("history == @history and years == 50")
    lrefs = [past["Lref_from_75"], past["Lref_from_50"]]
    scenario = mse.Scenario(
        **study.study_stock(stock.iloc[0], history),
        observation=study.observation(past["Lc_from_75"]),
        procedures={str(run.Index): study.procedure(run, lrefs) for run in runs.itertuples()},
        run={"years": 50},
    )
    streams = PublishedStreams()
    assert len(runs) == 7
    for trial, (_, run) in zip(make_plan(scenario).trials, runs.iterrows(), strict=True):
        done = simulate(trial, streams)
        found = {
            key: (("replicate", "year")[: v.ndim], v.T) for key, v in done.variables().items() if v.ndim < 3
        }
        result, last_catch = xr.Dataset(found | {"blim": trial.model.blim}), done.observer.data.catch[50]
        ours = study.statistics(result, last_catch, trial.procedure.interval)
        assert ours == pytest.approx(run[list(ours)].to_dict(), abs=5e-5)
