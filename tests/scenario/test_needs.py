"""The settings' needs are true, and an ignored setting is named."""

import warnings
from functools import cache
from typing import Annotated, ClassVar

import numpy as np
import pytest

import mse
from mse.bundle import bundled_scenarios
from mse.execution.plan import make_plan
from mse.needs import Needs, given, set_to, unmet
from mse.operating.streams import Streams
from mse.scenario.usage import Usage
from mse.settings import Settings
from mse.simulation.loop import simulate
from synthetic import synthetic_stock

COD = {"path": "bundled:north-sea-cod", "fbar_ages": [2, 8], "default_fleet_kind": "fishery"}
ICES = {"rule": "ices", "ftarget": 0.3, "btrigger": 150_000}


class Base(Settings):
    switch: bool = False
    plain: int = 0
    guarded: Annotated[int, given("switch")] = 0


class Redeclared(Base):
    inherited_needs: ClassVar[Needs] = {"plain": [set_to("name", "a")]}
    name: str = "b"
    guarded: int = 1


class Outer(Settings):
    on: bool = False
    table: Annotated[Redeclared, given("on")] = Redeclared()


def test_needs_come_from_the_field_its_table_and_the_classes_that_it_inherits_from():
    assert unmet(Base(), ("plain",), None) is None
    assert unmet(Base(), ("guarded",), None) == unmet(Redeclared(), ("guarded",), None) == "switch"
    assert unmet(Outer(), ("table", "plain"), None) == "on"
    assert unmet(Outer(on=True), ("table", "plain"), None) == 'name = "a"'


# Small studies, between which most needs are both met and not met.
RECRUITMENT = {"model": "ricker", "shift": 0.5}
FIXED = {"median": 1e5, "sigma": 0}
BASES = {
    "shortcut": {
        "procedures": {"p": ICES | {"estimator": "shortcut", "shortcut": {"ssb_cv": 0.2}}},
        "operating_model": {"recruitment": RECRUITMENT, "blim": 1e7},
    },
    "xsa": {
        "procedures": {"p": {"rule": "f01", "lam": 0.5, "lag": 2, "banking": 0.1}},
        "observation": {"weight_cv": 0.1},
    },
    "laurec-shepherd": {
        "procedures": {
            "p": ICES
            | {"estimator": "laurec-shepherd", "assessment": {"taper_years": 8}, "below_blim": "floor"}
        },
        "operating_model": {"blim": 1e7},
    },
    "perfect": {
        "procedures": {"p": {"rule": "f01", "estimator": "perfect", "carry_over": "bank", "banking": 0.1}},
        "operating_model": {"recruitment": FIXED, "biology_years": 1, "selectivity_years": 1},
        "observation": {"errors": "none"},
    },
    "limited": {"procedures": {"p": ICES | {"estimator": "perfect", "max_decrease": 0.01}}},
    "index": {"procedures": {"p": {"rule": "rb"}}},
    "catch": {"procedures": {"p": {"rule": "constant-catch", "catch": 2e4}}},
}
TRIED = {
    "operating_model": {"future_selectivity": "resampled", "future_biology": "resampled"}
    | {"catchability_creep": 0.1, "m_shift": 1.2, "implementation_cv": 0.1},
    "operating_model.recruitment": {"fit_years": [2004, 2010], "spawning_lag": 2, "bootstrap": True}
    | {"deviations": "resampled", "bias_correction": True, "shift": 0.7, "shift_year": 2014, "rho": 0.5},
    "observation": {"errors": "minimal", "error_levels": "thesis", "fleet_cv": 0.3, "effort_cv": 0.3}
    | {"recruitment_cv": 0.4, "weight_error": "once", "distribution": "normal", "m_bias": 1.5}
    | {"catch_cv": 0.3, "weight_cv": 0.3, "catch_bias": 0.8, "fleet_age_correlation": 0.5},
    "procedures.*": {
        "lag": 3,
        "intermediate_year": "tac",
        "interval": 3,
        "previous_tac": 1e3,
        "f_floor": 0.01,
    }
    | {
        "limits_above": 1e9,
        "borrowing": 0.2,
        "carry_over": "alternate",
        "blend": "f",
        "tac_covers": "landings",
    }
    | {"ssb_basis": "last-assessed", "below_blim": "zero", "floor_share": 0.9}
    | {"carry_from": 2016, "carry_above": 1e9, "carry_bpa": 1e9},
    "procedures.*.assessment": {"preset": "flr", "catch_equation": "pope", "data_years": 8, "initial_f": 0.2}
    | {"max_iterations": 3, "min_se": 1.0, "oldest_ages": 1, "q_plateau_age": 4, "shrink_ages": 1}
    | {"shrink_se": 0.3, "shrink_years": 2, "taper_power": 1.0, "taper_years": 6, "tolerance": 0.1},
    "procedures.*.shortcut": {"f_cv": 0.1, "f_phi": 0.1, "ssb_cv": 0.1, "ssb_phi": 0.5},
    "procedures.*.forecast": {"selectivity_years": 1, "biology_years": 1, "recruitment_years": 2},
}
TRIED = {f"{table}.{key}": value for table, values in TRIED.items() for key, value in values.items()}
ALWAYS = {
    *(f"operating_model.{key}" for key in ("m_shift", "implementation_cv", "recruitment.rho")),
    *(f"observation.{key}" for key in ("catch_cv", "weight_cv", "catch_bias")),
}
STOCK = synthetic_stock(ages=6, fleets=2)


@cache
def trial_of(base, key=None):
    """The simulation to make, and what it uses. None if the base's rule has no such setting."""
    run = {"years": 3, "ignored_settings": "allow"}
    scenario = mse.Scenario(format_version=2, stock={"default_fleet_kind": "fishery"}, run=run, **BASES[base])
    if (
        key
        and key.count(".") == 2
        and "*" in key
        and not hasattr(scenario.procedures["p"], key.split(".")[2])
    ):
        return None
    try:
        scenario = scenario.with_settings({key: TRIED[key]} if key else {})
    except mse.InputError:
        return None
    (trial,) = make_plan(scenario, STOCK).trials
    return trial, Usage(scenario, trial.procedure, trial.model)


@cache
def outcome(base, key=None):
    variables = simulate(trial_of(base, key)[0], Streams(1, 0, 4)).variables()
    return np.concatenate([np.ravel(values) for values in variables.values()])


@pytest.mark.parametrize("key", TRIED)
def test_a_setting_changes_a_run_exactly_when_it_is_said_to(key):
    path = tuple(key.replace("*", "p").split("."))
    waiting = {True} if key in ALWAYS else {True, False}
    for base in BASES:
        if waiting and (found := trial_of(base, key)):
            stated = unmet(found[1].scenario, path, found[1]) is None
            if stated in waiting:
                waiting.remove(stated)
                assert np.allclose(outcome(base, key), outcome(base), rtol=1e-11, equal_nan=True) != stated, (
                    base
                )


def cod_scenario(version, procedure=None, **tables):
    tables = {"stock": COD, "procedures": {"p": ICES | (procedure or {})}} | tables
    return mse.Scenario(format_version=version, **tables).with_settings({"years": 4})


@pytest.mark.parametrize(
    ("procedure", "tables", "message"),
    [
        ({"estimator": "laurec-shepherd", "assessment": {"shrink_se": 0.01}}, {}, "shrink_se.*by xsa"),
        ({"interval": [1989, 2999]}, {}, "interval.*it lists 2999 and the run ends in"),
        ({"f_floor": 0.0}, {}, 'f_floor.*below_blim = "floor"'),
        ({"intermediate_year": "tac"}, {}, "intermediate_year.*lag of 2"),
        ({"estimator": "shortcut"}, {"observation": {"m_bias": 2}}, "m_bias.*assumes an M"),
        ({}, {"operating_model": {"recruitment": {"shift": 0.3, "shift_year": 1930}}}, "shift_year"),
        ({}, {"operating_model": {"assessment": {"shrink_se": 1}}}, r"operating_model\.assessment"),
        ({}, {"sweep": {"f_phi": [0.1, 0.2]}}, 'f_phi.*estimator = "shortcut"'),
        ({}, {"sweep": {"rule": ["f01", "fmax"], "ftarget": [0.1, 0.2]}}, "ftarget.*a rule that has"),
        (
            {"estimator": "perfect"},
            {"stock": {"path": COD["path"], "use_fleets": []}, "observation": {"fleet_cv": 0.3}},
            "fleet_cv.*a fleet",
        ),
    ],
)
def test_an_ignored_setting_is_an_error_in_format_2_and_a_warning_in_format_1(procedure, tables, message):
    with pytest.raises(mse.InputError, match=message):
        make_plan(cod_scenario(2, procedure, **tables))
    with pytest.warns(mse.DataWarning) as caught:
        make_plan(cod_scenario(1, procedure, **tables))
    assert any(message.split(".*")[0].replace("\\", "") in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("procedure", "key", "idle", "binding"),
    [
        ({"rule": "2-over-3", "max_ratio": 1.01}, "max_increase", 0.01, 0.005),
        ({"rule": "2-over-3", "min_ratio": 0.99, "buffer": 1}, "max_decrease", 0.01, 0.005),
        ({"rule": "constant-catch", "catch": 2e4}, "max_tac", 2e4, 1e4),
        ({"rule": "constant-catch", "catch": 2e4}, "min_tac", 2e4, 3e4),
    ],
)
def test_a_limit_that_cannot_bind_is_named(procedure, key, idle, binding):
    def tacs(limit, policy="error"):
        tables = {"stock": {"default_fleet_kind": "survey"}, "run": {"ignored_settings": policy}}
        scenario = mse.Scenario(format_version=2, procedures={"p": procedure | limit}, **tables)
        return mse.run(scenario, stock=STOCK, replicates=16, years=8)["tac"]

    with pytest.raises(mse.InputError, match=f"{key} has no effect"):
        tacs({key: idle})
    assert np.allclose(tacs({key: idle}, "allow"), free := tacs({}))
    assert not np.allclose(tacs({key: binding}), free)


def test_a_default_kind_needs_a_fleet_that_is_not_declared(cod):
    first, *others = ({name: "survey"} for name in cod["fleet"].values.tolist())
    assert make_plan(cod_scenario(2, stock=COD | {"fleet_kinds": first})).trials
    every = first | {name: kind for one in others for name, kind in one.items()}
    with pytest.raises(mse.InputError, match="default_fleet_kind has no effect"):
        make_plan(cod_scenario(2, stock=COD | {"fleet_kinds": every}))


def test_a_sweep_makes_it_a_warning_and_a_replay_says_nothing():
    scenario = cod_scenario(2, observation={"m_bias": 2}, sweep={"estimator": ["xsa", "perfect"]})
    with pytest.warns(mse.DataWarning, match="m_bias has no effect in part of the sweep"):
        result = mse.run(scenario, replicates=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error", mse.DataWarning)
        mse.replay(result, 0, {"estimator": "perfect"})


@pytest.mark.parametrize("name", [name for name in bundled_scenarios() if mse.load_scenario(name).stock.path])
def test_bundled_scenarios_ignore_nothing_even_with_their_defaults_written_out(name, tmp_path):
    scenario = mse.load_scenario(name)
    last = {f"sweep.{key}": values[-1:] for key, values in scenario.sweep.items()}
    (tmp_path / "copy.toml").write_text(scenario.with_settings(last).to_toml())
    assert make_plan(mse.load_scenario(tmp_path / "copy.toml", {"ignored_settings": "error"})).trials


@pytest.mark.filterwarnings("ignore:.*not converged")
@pytest.mark.parametrize(
    ("tool", "method", "settings", "ignored"),
    [
        (mse.assess, "laurec-shepherd", {"peels": 0}, {"shrink_se": 1.0}),
        (mse.assess, "xsa", {"peels": 0}, {"initial_f": 0.3}),
        (mse.assess, "vpa", {"terminal_f": 0.4}, {"data_years": 10}),
        (mse.elasticities, "vpa", {"terminal_f": 0.4, "data_years": 8}, {"recruitment_years": 3}),
        (mse.elasticities, "vpa", {"terminal_f": 0.4, "data_years": 8}, {"fbar_ages": [3, 4]}),
        (mse.propagate, "vpa", {"terminal_f": 0.4, "data_years": 5, "by": "delta"}, {"seed": 5}),
    ],
)
def test_the_tools_name_a_setting_that_changes_nothing(example, tool, method, settings, ignored):
    with pytest.warns(mse.DataWarning, match=f"{next(iter(ignored))} has no effect"):
        found = tool(example, method, settings | ignored)
    assert found.equals(tool(example, method, settings))
