"""`mse run` fits one screen, and what it leaves out is in `mse summary`."""

import json
import sys
import warnings
from pathlib import Path

import pytest
from rich.console import Console
from rich.text import Text

import mse
from mse.performance.text.overview import overview

COD = '[stock]\npath = "bundled:north-sea-cod"\nfbar_ages = [2, 8]\n[run]\nreplicates = 4\nyears = 3\n'


def rows(text):
    """As a terminal of 80 columns folds it."""
    console = Console(width=80)
    unbroken = (Text(line.replace(" ", "_")) for line in text.splitlines())
    return sum(len(line.wrap(console, 80, overflow="fold")) for line in unbroken)


@pytest.fixture
def run(cli, monkeypatch):
    """Prints the warnings, which pytest would otherwise keep."""

    def call(*arguments):
        with warnings.catch_warnings():
            warnings.showwarning = lambda *one: sys.stderr.write(warnings.formatwarning(*one[:4]))
            status, out, errors = cli("run", *arguments, "--jobs", 1, "--out", "r.nc")
        return status, errors + out

    monkeypatch.setenv("COLUMNS", "80")
    return call


def crowded(count):
    """Each procedure has a long name, a standard, and a setting that gives a warning."""
    return COD + "".join(
        f'[procedures."{"鱈" * 20}-{i}"]\nrule = "ices"\nestimator = "perfect"\nftarget = {0.1 + i / 20}\n'
        f"btrigger = 1e5\nf_floor = 0.{i + 1}\n"
        f'[standards.s{i}]\ncriterion = "prob3"\nat_most = 0.{i + 1}\nwindow = "all"\n'
        for i in range(count)
    )


def test_a_large_sweep_shows_its_riskiest_condition_and_its_best_case(run):
    sweeps = ["--set=errors=none", "--set=sweep.implementation_bias=[1, 1.3, 0.8]"]
    status, text = run("north-sea-cod", "--replicates=4", "--years=4", *sweeps)
    assert status == 0 and rows(text) <= 45 and max(map(len, text.splitlines())) <= 80
    for words in ("Check of the operating model", "bias = 1.3: true", "12 of the 66 cases", "Saved r.nc"):
        assert words in text
    with mse.open_result("r.nc") as result:
        table = mse.summary(result.sel(implementation_bias=1.3)).query("window == 'all' and prob3 <= 0.05")
    for name, part in table.groupby("procedure"):
        best = part.loc[part["mean_catch"].idxmax()]
        (line,) = (line for line in text.splitlines() if line.startswith(f"{name}, lam = {best['lam']:g} "))
        assert float(line.split("±")[1].split()[-1]) == pytest.approx(best["mean_catch"] / 1000, abs=0.51)


def test_a_crowded_run_fits_and_loses_no_warning(run, cli):
    Path("s.toml").write_text(crowded(20), encoding="utf-8")
    status, text = run("s.toml")
    assert status == 0 and rows(text) <= 45 and "\nPass: " in text and "\nFail: " in text
    result = mse.open_result("r.nc").load()
    result.close()
    kept = json.loads(result.attrs["warnings"])
    counts = [text.count(f"Warning: {message}") for message in kept]
    assert set(counts) == {0, 1} and f"no room here: {counts.count(0)}." in text
    summary = cli("summary", "r.nc")[1]
    assert all(message in summary for message in kept) and "Check of the operating model" in summary
    for room in (0, 8, 20):
        assert rows("\n".join(overview(result, room))) <= room


def test_a_failed_run_prints_every_warning(run, monkeypatch):
    def fail(*_):
        raise OSError("disk full")

    monkeypatch.setattr("mse.execution.tasks.simulate", fail)
    Path("s.toml").write_text(crowded(20), encoding="utf-8")
    status, text = run("s.toml")
    assert (status, text.count("f_floor has no effect")) == (1, 20)


def test_a_warning_is_printed_once_and_a_failed_function_is_named(run):
    Path("mine.py").write_text("def rule(now):\n    return 1 / 0\n")
    Path("s.toml").write_text(
        crowded(1) + '[procedures.mine]\nrule = "mine.py:rule"\nestimator = "perfect"\n', "utf-8"
    )
    status, text = run("s.toml")
    assert (status, text.count("f_floor has no effect"), text.count("ZeroDivisionError")) == (0, 1, 1)
    assert rows(text) <= 45 and "do not rely on: mine." in text and "assessment_failed 100%" in text
