import numpy as np
import pytest
from matplotlib.text import Text

import mse
from mse import InputError
from mse.io.output import save_figures
from mse.performance.plots.standard import standard_plots

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mse")


def drawn(axes, label):
    return [line.get_xydata().T for line in axes.lines if line.get_label() == label]


def test_trajectories_draw_history_median_band_and_replicates(swept):
    case = swept.sel(procedure="f01", lam=0.6, errors="none")
    figure = mse.plot_trajectories(case, replicates=2)
    assert [axes.get_ylabel() for axes in figure.axes] == ["Mean F (per year)", "Catch (kt)", "SSB (kt)"]
    assert figure.get_suptitle() == "demo, f01, lam = 0.6, errors = none"
    axes, catch = figure.axes[1], case["catch"].values / 1000
    np.testing.assert_allclose(drawn(axes, "history"), [[[1985, 1986, 1987], [240, 160, 200]]])
    np.testing.assert_allclose(drawn(axes, "median"), [[case["year"], np.median(catch, axis=0)]])
    np.testing.assert_allclose([y for _, y in drawn(axes, "replicate")], catch[:2])
    band = axes.collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 1990, 1]), np.quantile(catch[:, 2], [0.05, 0.95]))
    np.testing.assert_allclose(drawn(figure.axes[0], "target")[0][1], 0.2)


def test_too_many_cases_are_thinned_and_the_title_says_so(swept):
    figure = mse.plot_trajectories(swept)
    assert figure.get_suptitle() == "demo, errors = plausible, 6 of 66 cases"
    assert [axes.get_title() for axes in figure.axes[:3]] == [f"fmax\nlam = {lam}" for lam in (0, 0.5, 1)]


def test_a_history_for_each_replicate_is_drawn_as_its_median(make_result):
    result = make_result(shape=(3, 2)).drop_vars("f_target")
    result["history_fbar"] = (("replicate", "history_year"), [[1, 1, 1], [2, 3, 4], [9, 9, 9]])
    assert drawn(mse.plot_trajectories(result).axes[0], "history")[0][1].tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("plot", "name", "scale"),
    [("plot_yield_tradeoff", "mean_catch", 1e-3), ("plot_stability", "effort_rms_change", 100)],
)
def test_tradeoffs_draw_the_criteria_in_sweep_order(swept, plot, name, scale):
    figure = getattr(mse, plot)(swept.isel(lam=np.roll(range(11), 3)), perceived=True)
    table = mse.criteria(swept, names=["catch_rms_change", name], perceived=True)
    for axes, window in zip(figure.axes, ["short", "long"], strict=True):
        part = table.sel(window=window).transpose("procedure", "errors", "lam")
        xs, ys = np.swapaxes(drawn(axes, "curve"), 0, 1)
        np.testing.assert_allclose(xs, part["catch_rms_change"].values.reshape(6, 11) / 1000)
        np.testing.assert_allclose(ys, part[name].values.reshape(6, 11) * scale)
        assert {text.get_text() for text in axes.texts} == {"0", "1"}
    assert figure.legends[0].get_texts()[3].get_text() == "f01, errors = none"


def test_runaway_effort_gets_a_logarithmic_axis_that_keeps_zero(swept):
    result = swept.sel(procedure="fmax", errors="none").copy(deep=True)
    result["fbar"][:] = 0.2
    result["fbar"][-1, :, 14] = 50
    short, long = mse.plot_stability(result).axes
    assert (short.get_yscale(), long.get_yscale()) == ("linear", "symlog")
    assert long.get_ylim()[0] <= 0 < drawn(long, "curve")[0][1].max() < long.get_ylim()[1]


def test_runaway_trajectories_get_a_logarithmic_axis(make_result):
    result = make_result({"lam": [0, 1]})
    result["fbar"][:, 1, 0, 5] = 30
    axes = mse.plot_trajectories(result).axes
    assert [panel.get_yscale() for panel in axes] == ["symlog"] * 2 + ["linear"] * 4
    assert axes[0].get_ylabel().endswith("logarithmic above 0.1")
    assert axes[0].get_ylim()[0] == 0
    assert axes[0].get_ylim()[1] > 30


def test_names_are_drawn_as_typed_and_notebooks_get_a_picture(make_result):
    name = r"_$\nosuch$"
    result = make_result({"procedure": [name, "b"], name: [name, "z"]}, name=name, windows={name: [1, 3]})
    stability = mse.plot_stability(result, name)
    assert stability.legends[0].get_texts()[0].get_text() == name
    for figure in (stability, mse.plot_trajectories(result.sel(procedure="b"))):
        assert figure.canvas.manager is None
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert any(name in text.get_text() for text in figure.findobj(Text))


def test_bad_arguments_are_refused(swept, make_result):
    with pytest.raises(InputError, match="Did you mean 'lam'"):
        mse.plot_stability(swept, "lamb")
    with pytest.raises(InputError, match="select several"):
        mse.plot_stability(swept.sel(lam=0))
    with pytest.raises(InputError, match=r"Add a \[sweep\]"):
        mse.plot_yield_tradeoff(make_result())
    with pytest.raises(InputError, match="replicates is -1"):
        mse.plot_trajectories(swept, replicates=-1)


@pytest.mark.parametrize(
    ("coords", "kinds"),
    [({"level": ["low"]}, ["trajectories"]), ({"cv": [0.1, 0.2]}, ["trajectories", "yield", "stability"])],
)
def test_the_standard_plots_cope_with_the_smallest_result(make_result, tmp_path, coords, kinds):
    paths = save_figures(standard_plots(make_result(coords, (1, 1))), "../my cod: 2", tmp_path)
    assert paths == [tmp_path / f"my-cod-2-{kind}.png" for kind in kinds]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in paths)
