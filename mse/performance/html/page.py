"""The report: its parts gathered into the template, and written to a file."""

import os
from math import prod
from numbers import Real
from pathlib import Path

import xarray as xr
from jinja2 import Environment, StrictUndefined

from mse.errors import InputError
from mse.findings import FILLED_IN, GUESSED, LEFT_OUT, LEVELS, Finding, from_attributes
from mse.io.output import replacing, require_own, writable
from mse.io.results import open_result
from mse.io.terminal import counted, show
from mse.performance import cases
from mse.performance.grid.tables import Grids, grids_of
from mse.performance.html import futures, tables
from mse.performance.html.basis import basis
from mse.performance.html.contents import MOST_IN_FULL, contents
from mse.performance.html.embedding import embedded, own_file
from mse.performance.html.grid import grid_part
from mse.performance.html.plain import procedure_words, stock_words
from mse.performance.measures import MAIN, ORDER
from mse.performance.verdict.ranking import Ranking, rank
from mse.performance.verdict.standards import USUAL_RISK
from mse.performance.verdict.words import noun, paragraphs

# The end of the title in page.html. It identifies a report of any release.
_MARK = b": management strategy evaluation</title>"
_OF_FILES = {kind.name for kind in (LEFT_OUT, FILLED_IN, GUESSED)}


def report(
    result: xr.Dataset | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    window: str | None = None,
    standard: float = USUAL_RISK,
) -> Path:
    """Write a result as one HTML page to explore, which works offline.

    Parameters
    ----------
    result
        A result, a selection from one, or its file.
    out
        A new file, or an earlier report to replace.
    window
        The window of years in which procedures are compared. By default "long", or else "all".
    standard
        The highest Prob3 allowed, as a share: 0.05 is 5%. The default applies only if the scenario has no
        standards. A value that you give is added to them.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> scenario = mse.load_scenario("north-sea-cod-ices", {"output": "criteria"})
    >>> mse.report(mse.run(scenario, replicates=8, years=5), "cod.html").name
    'cod.html'
    """
    if isinstance(result, str | os.PathLike):
        with open_result(result) as opened:
            return report(opened, out, window=window, standard=standard)
    stored = result
    if not cases.only_criteria(result):
        cases.require(result, [name for key in futures.SERIES for name in (key, f"history_{key}")])
        cases.require(result, ["blim", "ssb_estimate", "fbar_estimate"])
        result = cases.with_time_axes(result)
    require_own(path := writable(out), _MARK, "an HTML file")
    if isinstance(standard, bool) or not isinstance(standard, Real) or not 0 <= standard < 1:
        raise InputError(
            f"The standard is {standard!r}. Give a share from 0 to below 1, such as 0.05 for 5%."
        )
    few = prod(result.sizes[dim] for dim in cases.case_dims(result)) <= MOST_IN_FULL
    ranking = rank(result, window=window, risk=standard, names=ORDER if few else MAIN)
    page = _render(ranking, stored, grids_of(result, ranking, window=window, risk=standard))
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return path


def _render(ranking: Ranking, stored: xr.Dataset, grids: Grids | None) -> str:
    """`stored` is the result as it was given, without the axes that were put back."""
    data, left_out = contents(ranking, stored)
    # The first check, and the first cases, are those of the condition that the page opens with.
    check = next(iter(data["checks"].values()))
    main = [at for at, criterion in enumerate(data["criteria"]) if criterion["main"]]
    rows = zip(data["options"][: tables.MAX_ROWS], data["cases"].values(), strict=False)
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(thousands="{:,}".format, counted=counted)
    found = from_attributes(stored.attrs)
    return environment.from_string(own_file("page.html")).render(
        name=show(stored.attrs.get("name", "")) or "result",
        title=show(stored.attrs.get("title", "")),
        stock=stock_words(stored),
        procedures=procedure_words(ranking.result),
        grid=grids and grid_part(grids),
        file=data["file"],
        findings={
            place: [show(one) for one in found if _place(one) == place] for place in (*LEVELS, "files")
        },
        verdict=paragraphs(ranking),
        basis=basis(ranking, {one["scope"]: dict(one["lines"]) for one in data["checks"].values()}),
        left_out=left_out,
        standards=tables.standards_table(ranking, data["options"]),
        ties=tables.ties_table(ranking, data["options"]),
        noun=noun(ranking),
        scope="; ".join(filter(None, [data["windows"][data["window"]]["label"], ranking.condition()])),
        level=f"{ranking.table.attrs['level']:.0%}",
        options=len(ranking.order),
        worst_case=ranking.deciding.sum() > 1,
        conditions=bool(ranking.conditions),
        columns=[data["criteria"][at] for at in main],
        ranked=[(option, [cells[data["window"]][at] for at in main]) for option, cells in rows],
        detailed=bool(data["quantities"]),
        kobe_dots=futures.KOBE_DOTS,
        swept=any(dim["name"] != "procedure" and len(dim["order"]) > 1 for dim in data["dims"]),
        check=check,
        failures=tables.failures(ranking),
        provenance=tables.provenance(ranking),
        scenario=stored.attrs.get("scenario", ""),
        **embedded(data),
    )


def _place(finding: Finding) -> str:
    """A warning about how the files were read goes to the end of the page, with the notes."""
    return "files" if finding.level == "warning" and finding.kind in _OF_FILES else finding.level
