"""A set of operating models: its runs, its keys and files, and its bad input."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import mse
from mse.bundle import locate
from mse.execution import runner
from mse.execution.plan import make_plan
from mse.performance.monitoring.predictions import one_case
from mse.performance.text.check import check_text
from mse.performance.verdict.ranking import rank
from mse.scenario.model_set import shares
from mse.scenario.schema import points_of
from mse.scenario.standards import Standard

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

STOCK = {"path": "bundled:example-stock", "fbar_ages": [3, 6]}
RECRUITMENT = {"model": "segmented", "b": 45_000}
LIFE = {"linf": 85.6, "k": 0.19, "t0": -0.1, "a": 0.0076, "b": 3.069, "l50": 41.0, "steepness": 0.75}
RULE = {"rule": "constant-f", "ftarget": 0.4, "estimator": "shortcut"}
TWO = {"base": {"weight": 3}, "low": {"weight": 1, "recruitment": {"shift": 0.5}}}
RUN = {"replicates": 12, "years": 4, "windows": {}}


def scenario(models=TWO, **tables):
    shared = {"stock": STOCK, "operating_model": {"recruitment": RECRUITMENT}, "procedures": {"p": RULE}}
    return mse.Scenario(format_version=2, operating_models=models, **shared | {"run": RUN} | tables)


def test_a_model_gives_the_bits_and_the_criteria_that_it_gives_alone():
    short, life = {"first_year": 2005, "plus_age": 7}, {"life_history": LIFE, "last_year": 2025}
    models = TWO | {
        "short": {"robustness": True, "stock": short, "observation": {"catch_cv": 0.4}},
        "life": {"weight": 1, "stock": life, "unset": ["stock.path", "recruitment"]},
    }
    alone = {
        "low": {"operating_model": {"recruitment": RECRUITMENT | {"shift": 0.5}}},
        "short": {"stock": STOCK | short, "observation": {"catch_cv": 0.4}},
        "life": {"stock": life | {"fbar_ages": [3, 6]}, "operating_model": {}},
    }
    run, names = RUN | {"output": "ages"}, ["catch_aav", "collapse_risk", "prob3"]
    result = mse.run(scenario(models, run=run))
    assert result["ssb"].dims == ("procedure", "operating_model", "replicate", "year")
    assert result["weight"].values == pytest.approx([0.6, 0.2, 0, 0.2])
    assert result["robustness"].values.tolist() == [False, False, True, False]
    table = mse.criteria(result, names=names)
    for name, tables in alone.items():
        own, part = mse.run(scenario({}, run=run, **tables)), result.sel(operating_model=name, drop=True)
        axes = {dim: own[dim] for dim in ("history_year", "age", "check_series") if dim in own.dims}
        assert part[list(own)].sel(axes).equals(own), name
        assert table.sel(operating_model=name, drop=True).equals(mse.criteria(own, names=names))
        assert check_text(part) == check_text(own)
    short = result.sel(operating_model="short")
    assert short["history_ssb"].sel(history_year=2004).isnull()
    assert short["stock_numbers"].sel(age=8).isnull().all()
    # The stored scenario must keep the defaults that each kind of stock implies.
    assert mse.replay(result, 2, {"operating_model": "life"})["operating_model"] == "life"


def test_a_set_combines_with_sweeps_and_can_be_run_in_part_and_again(tmp_path):
    whole = scenario(sweep={"ftarget": [0.2, 0.4], "operating_models.low.m_shift": [1, 1.5]})
    result = mse.run(whole, out=tmp_path / "set.nc")
    assert result["catch"].dims[:4] == ("procedure", "operating_model", "ftarget", "low_m_shift")
    changed = (result["ssb"].diff("low_m_shift") != 0).any(
        ["procedure", "ftarget", "low_m_shift", "replicate", "year"]
    )
    assert changed.values.tolist() == [False, True]
    part = mse.run(tmp_path / "set.nc", operating_models="low")
    assert part["weight"].values.tolist() == [1]
    assert np.array_equal(part["catch"], result["catch"].sel(operating_model=["low"]))
    case = {"operating_model": "low", "ftarget": 0.2, "low_m_shift": 1.5}
    detail = mse.replay(tmp_path / "set.nc", 5, case).sel(year=result["year"])
    assert np.array_equal(detail["ssb"], result["ssb"].sel(case).sel(replicate=5).squeeze())


def test_a_stopped_run_of_only_criteria_resumes_and_has_the_weighted_ones(tmp_path, monkeypatch):
    models = {"trial": {"robustness": True, "m_shift": 1.3}} | TWO | {"twin": {"weight": 2}}
    whole = scenario(models, sweep={"ftarget": [0.2, 0.6]})
    only, perform = whole.with_settings({"output": "criteria"}), runner.on_cores

    def stopping(tasks, workers):
        for blocks in perform(tasks, workers):
            yield dict(list(blocks.items())[:5])
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(runner, "on_cores", stopping)
        with pytest.raises(KeyboardInterrupt):
            mse.run(only, out=tmp_path / "set.nc")
    # Five trials have their criteria, one mixture has its own, and one block waits for the other mixture.
    assert len(list(tmp_path.glob("set.nc.parts/*/*.npz"))) == 7
    kept, full = mse.run(only, out=tmp_path / "set.nc"), mse.run(whole)
    names = ["prob3", "median_catch", "mean_ssb"]
    for weighted in (False, True):
        stored, expected = (mse.criteria(one, names=names, weighted=weighted) for one in (kept, full))
        assert stored.coords.equals(expected.coords)
        np.testing.assert_allclose(stored.to_dataarray(), expected.to_dataarray(), rtol=1e-12)
    stored, expected = (rank(one, {"risk": Standard(criterion="prob3", at_most=0.1)}) for one in (kept, full))
    assert stored.passes.tolist() == expected.passes.tolist() == [True, False]
    assert (bool(stored.draws), bool(expected.draws)) == (False, True)
    for other in (
        kept.isel(operating_model=[1, 2]),
        kept.assign_coords(weight=kept["weight"][::-1].variable),
    ):
        with pytest.raises(mse.InputError, match="output = trajectories"):
            mse.criteria(other, weighted=True)


def test_keys_reach_one_model_or_the_shared_tables():
    settings = {"operating_models.low.sigma": 0.1, "operating_models.low.catch_cv": 0.3, "shift": 0.9}
    base, low = points_of(scenario().with_settings(settings))
    assert (base.operating_model.recruitment.shift, base.observation.catch_cv) == (0.9, None)
    own = low.operating_model.recruitment
    assert (own.shift, own.sigma, own.b, low.observation.catch_cv) == (0.5, 0.1, 45_000, 0.3)
    with pytest.raises(mse.InputError, match="Did you mean 'weight'"):
        scenario().with_settings({"operating_models.base.wieght": 1})


def test_a_model_changes_its_role_only_if_both_keys_are_set():
    weight, trial = "operating_models.low.weight", "operating_models.low.robustness"
    tried = scenario().with_settings({trial: True, weight: 0})
    assert shares(tried.operating_models) == [1, 0] and tried.operating_models["low"].robustness
    assert shares(tried.with_settings({trial: False, weight: 3}).operating_models) == [0.5, 0.5]
    for before, change in ((tried, {weight: 1}), (scenario(), {trial: True})):
        with pytest.raises(mse.InputError, match=r"robustness = false .* weight = 0"):
            before.with_settings(change)


def test_a_sweep_of_one_model_keeps_its_name_and_is_chosen_by_its_key():
    key = "operating_models.low.m_shift"
    result = mse.run(scenario(sweep={key: [1, 1.5]}), jobs=1)
    assert result["low_m_shift"].values.tolist() == [1, 1.5]
    for name in (key, "low_m_shift"):
        assert one_case(result, {name: 1.5})["low_m_shift"] == 1.5
    assert mse.replay(result, 0, {key: 1.5, "operating_model": "low"})["low_m_shift"] == 1.5


def test_a_file_that_a_model_reads_is_not_called_unread(tmp_path):
    shutil.copytree(locate(STOCK["path"]), tmp_path / "fish")
    columns = "prey_age,intercept,prey_power,predator_age,predator_abundance,predator_power"
    for name in ("eaten.csv", "spare.csv"):
        (tmp_path / "fish" / name).write_text(f"{columns}\n1,-1,0,,,\n")
    models = {"a": {}, "b": {"predation": "stock:eaten.csv", "base_m": 0.2}}
    with pytest.warns(mse.DataWarning) as caught:
        make_plan(scenario(models, stock=STOCK | {"path": str(tmp_path / "fish")}))
    (said,) = (str(one.message) for one in caught if "not read" in str(one.message))
    assert "spare.csv" in said and "eaten.csv" not in said


def test_a_models_files_are_found_from_the_scenario_or_beside_the_stock(tmp_path):
    shutil.copytree(locate(STOCK["path"]), tmp_path / "fish")
    (tmp_path / "fish/eaten.csv").write_text("prey_age,intercept\n")
    own = {"stock": {"path": "fish"}, "predation": "stock:eaten.csv", "sam": {"config": "my.cfg"}}
    (tmp_path / "set.toml").write_text(scenario({"base": {}, "own": own}).to_toml())
    _, point = points_of(mse.load_scenario(tmp_path / "set.toml"))
    found = point.stock.path, point.operating_model.predation, point.operating_model.sam.config
    assert found == tuple(str(tmp_path / name) for name in ("fish", "fish/eaten.csv", "my.cfg"))


def test_reference_points_are_those_of_each_model():
    size = {"replicates": 8, "years": 30, "kept_years": 10, "grid": [0.1, 0.3, 0.6]}
    eaten = {"weight": 1, "predation": [{"prey_age": 1, "intercept": -1}], "base_m": 0.2}
    with pytest.warns(mse.DataWarning, match="operating_models.eaten is left out"):
        points = mse.reference_points(scenario(TWO | {"eaten": eaten}), **size)
    alone = mse.reference_points(scenario({}).with_settings({"shift": 0.5}), **size)
    assert points["operating_model"].values.tolist() == ["base", "low"]
    assert points.sel(operating_model="low", drop=True).equals(alone)


def standard(**table):
    return {"standards": {"risk": {"criterion": "prob3", "at_most": 0.05} | table}}


@pytest.mark.parametrize(
    ("models", "tables", "message"),
    [
        ({"a": {"weight": -1}}, {}, r"operating_models\.a\.weight = -1 is out of range"),
        ({"a": {"weight": 0}, "b": {"weight": 0}}, {}, "weights .* are all 0"),
        ({"a": {"robustness": True}}, {}, "Every operating model is a robustness trial"),
        ({"a": {"weight": 0.3}, "b": {}}, {}, r"operating_models\.b has no weight"),
        ({"a": {"weight": 1, "robustness": True}}, {}, "a robustness trial has no weight"),
        ({"a": {"m_shfit": 2}}, {}, r"operating_models\.a\], unknown key 'm_shfit'. Did you mean 'm_shift'"),
        ({"a": {"wieght": 2}}, {}, "Did you mean 'weight'"),
        ({"a": {"stock": {"pth": "x"}}}, {}, r"operating_models\.a\], unknown key 'stock.pth'"),
        ({"a": {"unset": ["recruitment.c"]}}, {}, "unset names 'recruitment.c'"),
        (
            {"a": {}, "b": {"stock": {"last_year": 2020}}},
            {},
            "2026 at operating_model = a, but in 2021 at .* b",
        ),
        ({"a": {}, "b": {"stock": {"path": "nowhere"}}}, {}, r"^operating_models\.b: .*nowhere"),
        ({"a": {}, "b": {"recruitment": {"fit_years": [1900, 1901]}}}, {}, r"^operating_models\.b: "),
        ({"a": {}, "b": {"base_m": 0.2}}, {}, r"operating_models\.b\.base_m has no effect"),
        ({"a": {"blim": 1}}, {"operating_model": {"blim": 2}}, r"operating_model\.blim has no effect"),
        (TWO, {"sweep": {"shift": [1, 2]}}, r"sweep\.shift and operating_models\.low set the same"),
        (TWO, {"sweep": {"operating_models.low.weight": [1, 2]}}, "cannot be swept"),
        (TWO, {"sweep": {"operating_models.lo.m_shift": [1, 2]}}, "Did you mean 'low'"),
        (TWO, {"sweep": {"operating_models.low.ftarget": [1, 2]}}, "cannot differ between operating models"),
        (TWO, {"run": {"only_operating_models": ["lo"]}}, "no operating model 'lo'. Did you mean 'low'"),
        (TWO, {"run": {"replicates": 10**11}}, r"too large for this machine: it needs [\d,.]+ TB of memory"),
        (TWO, standard(criterion="prob33"), "Did you mean 'prob3'"),
        (TWO, standard(at_most=5), "Write 5% as 0.05"),
        (TWO, standard(at_least=0.01), "Give at_most or at_least"),
        (TWO, standard(window="long"), "has no window 'long'"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(models, tables, message, monkeypatch):
    monkeypatch.setattr(runner, "check_plan", lambda _: pytest.fail("the run began"))
    with pytest.raises(mse.InputError, match=message):
        mse.run(scenario(models, **tables))


@pytest.mark.parametrize("output", ["trajectories", "criteria"])
def test_the_disk_must_hold_all_the_models(output, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=5e6))
    monkeypatch.setattr(runner, "make_plan", lambda *_: pytest.fail("the run began"))
    ten = scenario({f"m{at}": {"m_shift": 1 + at / 10} for at in range(10)}, run={"output": output})
    with pytest.raises(mse.InputError, match=r"too large for the disk .* it needs 2\d\.\d MB"):
        mse.run(ten, out=tmp_path / "set.nc")


def test_a_dataset_does_not_replace_a_models_own_stock(example):
    with pytest.raises(mse.InputError, match=r"operating_models\.b has its own stock\.path"):
        mse.run(scenario({"a": {}, "b": {"stock": {"path": "bundled:sam-stock"}}}), stock=example)


def test_a_warning_names_the_models_that_have_it():
    eaten = {"predation": [{"prey_age": 1, "intercept": -1}]}
    with pytest.warns(mse.DataWarning) as caught:
        make_plan(scenario({"a": {}, "b": eaten}, operating_model={"base_m": 0.2}))
    said = "\n".join(str(one.message) for one in caught)
    assert "operating_models.b: The true MSY points" in said
    assert "operating_model.base_m has no effect in operating_models.a." in said
