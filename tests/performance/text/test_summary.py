import csv
import io
import re

import numpy as np
import pytest
from rich.console import Console

import mse
from mse.cli import simulate
from mse.performance.text.summary import print_summary, summary_csv

PAIR = re.compile(r"\d ± \d")


def printed(result, width=80, **options):
    console = Console(file=io.StringIO(), width=width, color_system=None)
    print_summary(result, console, **options)
    return console.file.getvalue()


def test_a_row_for_each_case_and_window(swept):
    frame = mse.summary(swept, names=["mean_catch"])
    assert len(frame) == 2 * 11 * 3 * 3
    assert list(frame)[:8] == [
        *("procedure", "lam", "errors", "window", "first_year", "last_year", "mean_catch", "mean_catch_se")
    ]
    row = frame.query("procedure == 'f01' and lam == 0.3 and errors == 'none' and window == 'long'")
    catch = swept["catch"].sel(procedure="f01", lam=0.3, errors="none", year=slice(1997, None))
    assert row["mean_catch"].item() == pytest.approx(catch.mean().item())


def test_selected_values_stay_as_columns(swept):
    frame = mse.summary(swept.sel(procedure="f01", lam=0.5, errors="none"), {})
    assert frame.iloc[:, :4].values.tolist() == [["f01", 0.5, "none", "all"]]


def test_csv_keeps_names_as_text_and_numbers_as_numbers(make_result):
    coords = {"procedure": ["=1+1", "-20%", "a,\r=b"], "@bias": [-0.5], "level": ["-1"]}
    result = make_result(coords, windows={"+5": [1, 2]}, catch=[[1, 2]])
    rows = list(csv.DictReader(io.StringIO(summary_csv(result))))
    assert [row["procedure"] for row in rows[::2]] == ["'=1+1", "'-20%", "a,\n=b"]
    assert [rows[0][key] for key in ("'@bias", "level", "mean_catch", "mean_catch_se")] == [
        "-0.5",
        "-1",
        "1.5",
        "",
    ]


@pytest.mark.parametrize("width", [40, 80, 120])
def test_the_table_fits_and_loses_no_number(swept, width):
    swept["fbar"][..., 0, 12] = 400
    text = printed(swept, width)
    assert max(map(len, text.splitlines())) <= width
    assert len(PAIR.findall(text)) == 66 * 8


def test_windows_are_side_by_side_when_they_fit(swept):
    assert re.search(r"short \(1988-1992\).*long \(1997-2007\).*risk", printed(swept, 120))


def test_the_table_by_hand(make_result):
    result = make_result(
        catch=[[1e5, 1.1e5], [1.02e5, 1.12e5]], fbar=[[1, 1.5], [2, 3]], ssb=1e5, status=[0, 8]
    )
    text = " ".join(printed(result).split())
    assert "a 106.0 ± 1.0 10.0 ± 0.0 50.0 ± 0.0 50 ± 50 0.0 ± 0.0" in text
    assert "assessment_failed never" in text
    assert "tac_not_taken 50% (2 of 4)" in text


def test_names_are_not_markup(make_result):
    names = ["[bold]x[/red]", ":fish:", "a very long name " * 3 + "indeed"]
    text = printed(make_result({"procedure": names}, name="[/]", windows={"[i]": [1, 2]}))
    assert all(name in text for name in [*names, "[/]", "[i]"])


def test_undefined_values_are_dashes(make_result):
    text = printed(make_result(catch_estimate=[[np.nan]]), perceived=True)
    assert re.search(r"^a +- +- +- ", text, re.MULTILINE)
    assert "perceived values, 1 replicate" in text


def test_a_large_sweep_is_cut_short(make_result):
    text = printed(make_result({"x": range(50), "y": range(40)}, (2, 3), {}), 120, resamples=0)
    assert len(text.splitlines()) < 130
    assert "first 100 of 2,000 rows. `mse summary --csv`" in text


@pytest.fixture
def risky(make_result):
    """Of 100 replicates, 0, 5, 6 and 40 are below Blim."""
    ssb = np.where(np.arange(100) < np.array([[0], [5], [6], [40]]), 5e4, 1e5)[..., None]
    catch = np.array([10, 12, 14, 7])[:, None, None] + np.arange(100)[:, None]
    return make_result({"procedure": list("abcd")}, ssb=ssb.repeat(20, -1), catch=catch).assign(blim=7e4)


def test_prob3_is_judged_against_the_standard(risky):
    text = printed(risky)
    assert max(map(len, text.splitlines())) <= 80
    assert "Prob3, % (95% interval)" in text and "Standard: Prob3 at most 5% in 1997-2007" in text
    verdicts = re.findall(r"^  (\w)  (\S.*?) +([\d.]+)%", text, re.MULTILINE)
    assert verdicts == [
        ("b", "met?", "5.0"),
        ("a", "met", "0.0"),
        ("c", "not met?", "6.0"),
        ("d", "not met", "40.0"),
    ]
    assert "In 1988-1992 (“short”), 2 of the 4 procedures meet" in text


def test_the_command_prints_differences(risky, tmp_path, capsys):
    file = tmp_path / "result.nc"
    risky.assign_attrs(format="fishery-mse result", format_version=1).to_netcdf(file)
    simulate.summary(file, against="b")
    text = " ".join(capsys.readouterr().out.split())
    assert all(words in text for words in ["minus those of b", "d -5.00 ± 0.00", "d +35 ("])
    simulate.summary(file, csv=True, against="b", blim=2e5)
    last = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))[-1]
    assert [float(last[key]) for key in ("mean_catch_lower", "prob3")] == pytest.approx([-5, 0])
