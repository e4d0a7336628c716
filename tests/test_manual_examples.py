"""The code blocks of the README and of every page run, in their order, in an empty folder.

docs/architecture.md says what is done with each kind of block, and how to mark one that cannot run.
"""

import inspect
from functools import partialmethod
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import mse
from manual_pages import run_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REPLICATES = 16


@pytest.fixture(autouse=True)
def _small_runs(monkeypatch):
    """The commands call the public functions too, so this shrinks every simulation."""

    def small(function, sizes):
        return lambda *arguments, **keywords: function(*arguments, **keywords | sizes)

    for name in mse.__all__:
        if inspect.isfunction(function := getattr(mse, name)):
            takes = inspect.signature(function).parameters
            if next(iter(takes), None) == "scenario":
                sizes = {"replicates": REPLICATES} | ({"jobs": 1} if "jobs" in takes else {})
                monkeypatch.setattr(mse, name, small(function, sizes))
    # Laying a figure out takes most of the time of saving it. Each tool's own tests do that.
    monkeypatch.setattr(Figure, "savefig", partialmethod(_save_blank, Figure.savefig))


def _save_blank(figure, save, *arguments, **keywords):
    save(Figure(figsize=(0.1, 0.1)), *arguments, **keywords)


@pytest.mark.filterwarnings("ignore::mse.DataWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_blocks_of_a_page_run(page, cli, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)  # as for a script in that folder
    run_page(page, cli)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("sh\nmse --version\nmse run absent.toml", "line 2: mse run absent.toml"),
        ("sh\nmake run", "Mark the block no-run"),
        ("sh norun\nmse --version", "norun is not known"),
        ("bash\nmse --version", "write sh, python or text"),
        ("python\nassert 1 > 2, 'it ran'", "it ran"),
        ("text\nSaved", "no command above prints"),
    ],
)
def test_a_wrong_block_fails(block, message, cli, tmp_path):
    (page := tmp_path / "page.md").write_text(f"# Title\n```{block}\n```\n")
    with pytest.raises(AssertionError, match=message):
        run_page(page, cli)
