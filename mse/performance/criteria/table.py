"""Performance criteria of each procedure at each sweep point, and their differences, as Datasets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, suggest
from mse.performance.cases import (
    ONLY_CRITERIA,
    case_dims,
    has_reference,
    is_set,
    model_axes,
    only_criteria,
    require,
    selected,
    with_time_axes,
)
from mse.performance.criteria.definitions import CRITERIA
from mse.performance.criteria.options import BEFORE_SHIFT, OWN_HISTORY, Options
from mse.performance.criteria.reading import read_cases
from mse.performance.criteria.resampling import Resamples
from mse.performance.criteria.row import Row, case_row
from mse.performance.criteria.windows import Window, Windows, resolve_windows
from mse.simulation.variables import MODEL, TYPICAL_HISTORY
from mse.variables import Variable

# The suffix and description of each of `Row.figures`.
_FIGURES = {
    "": "",
    "_se": "Monte Carlo standard error of the ",
    "_lower": "lower Monte Carlo bound of the ",
    "_upper": "upper Monte Carlo bound of the ",
}
# A result that keeps only its criteria has the weighted ones under names that start with this.
WEIGHTED = "weighted_"
_WINDOW = Variable(("window",), None, "window of years")
# Without one of these, the criteria that read it are NaN unless they were asked for by name.
_OPTIONAL = {"landings", "tac", "on_slope", "blim", "f_msy", "ssb_msy", "ssb_estimate", "fbar_estimate"}
# These refine a criterion, which has a value without them too.
_REFINEMENTS = {"history_catch", "msy_first_year", *BEFORE_SHIFT.values(), *OWN_HISTORY.values()}
# Each row comes with its position along the dimensions of the table.
_Rows = Iterator[tuple[tuple[int, ...], Row]]


def criteria(
    result: xr.Dataset,
    windows: Windows | None = None,
    *,
    names: Iterable[str] | None = None,
    weighted: bool = False,
    perceived: bool = False,
    blim: float | None = None,
    rebuild_target: float | str = Options.rebuild_target,
    runaway_fbar: float = Options.runaway_fbar,
    collapse_fraction: float = Options.collapse_fraction,
    level: float = Options.level,
    resamples: int = Options.resamples,
) -> xr.Dataset:
    """Yield, stability and risk of each procedure at each sweep point.

    Parameters
    ----------
    result
        What `mse.run` or `mse.open_result` returns, or a selection from it.
    windows
        Name to (first, last) year, counting the result's first year as 1. By default the
        scenario's. Windows are clipped to the run, and "all" is always added.
    names
        The criteria to compute, such as `["prob3", "mean_catch"]`. By default all of them.
    weighted
        For a set of operating models: the criteria of the weighted mixture of the reference models, in
        place of each model's own. It changes nothing in a result that has one model.
    perceived
        Use the procedure's estimates of catch, SSB and F for their levels and variabilities, and for
        the risks of runaway and collapse. The other criteria always use the true values.
    blim
        The limit SSB in tonnes, in place of the result's.
    rebuild_target
        The SSB at which the stock is rebuilt: tonnes, "blim" or "ssb_msy".
    runaway_fbar
        The mean F, per year, above which effort has run away.
    collapse_fraction
        The stock has collapsed when SSB is below this fraction of its lowest historic value.
    level
        The confidence level of the intervals.
    resamples
        How many times to resample the replicates. 0 is fastest, and leaves the intervals NaN.

    Returns
    -------
    xarray.Dataset
        On `procedure`, any `operating_model`, the sweeps and `window`. Each criterion has a Monte Carlo
        standard error, `<name>_se`, and an interval, `<name>_lower` to `<name>_upper`. Whatever is
        undefined is NaN. docs/criteria.md has the definitions.

    References
    ----------
    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Doctoral thesis, Institut
    National Agronomique Paris-Grignon. Equations 5.6-5.9 define the variabilities.

    ICES (2019). WKNSMSE. ICES Scientific Reports, doi:10.17895/ices.pub.5090. It uses Prob3 as the risk.

    Examples
    --------
    >>> result = mse.run("north-sea-cod-ices", replicates=8, years=5)
    >>> table = mse.criteria(result, {"early": (1, 3)}, names=["prob3"])
    >>> list(table), table["window"].values.tolist()
    (['prob3', 'prob3_se', 'prob3_lower', 'prob3_upper'], ['early', 'all'])
    """
    options = Options(
        names, perceived, blim, rebuild_target, runaway_fbar, collapse_fraction, level, resamples
    )
    if only_criteria(result):
        return _stored(result, windows, options, weighted)
    layout = _layout(result, windows, options, weighted)
    return _tabulate(layout, layout.rows())


def windows_of(result: xr.Dataset) -> list[str]:
    """The names of the windows that its criteria have by default."""
    if not only_criteria(result):
        return [span.name for span in resolve_windows(with_time_axes(result), None)]
    if "window" not in result.dims:
        raise InputError("One window has been selected. Pass them all, and choose one with window=.")
    return result["window"].values.tolist()


def can_give(result: xr.Dataset, name: str) -> bool:
    """Whether it holds a criterion, or what that needs. Results of earlier releases lack some."""
    if only_criteria(result):
        return name in result
    return all(needed in result for needed in _OPTIONAL.intersection(CRITERIA[name].inputs))


def criteria_with_draws(
    result: xr.Dataset, names: list[str], weighted: bool, resampled: list[str], window: str, **settings: Any
) -> tuple[xr.Dataset, dict[str, xr.Variable]]:
    """The criteria, and each `resample` of some of them in one window, if the result has its replicates."""
    options = Options(names, **settings)
    if only_criteria(result):
        return _stored(result, None, options, weighted), {}
    layout = _layout(result, None, options, weighted)
    lines, column = list(map(options.chosen.index, resampled)), windows_of(result).index(window)
    draws = []

    def rows() -> _Rows:
        for index, row in layout.rows():
            draws.append(row.draws[lines, column])
            yield index, row

    table, dims = _tabulate(layout, rows()), layout.dims
    shape = [*(table.sizes[dim] for dim in dims), draws[0].shape[-1]]
    by_name = zip(resampled, np.stack(draws, axis=1), strict=True)
    return table, {name: xr.Variable([*dims, "resample"], own.reshape(shape)) for name, own in by_name}


def differences(
    result: xr.Dataset, baseline: str, windows: Windows | None = None, **options: Any
) -> xr.Dataset:
    """Each procedure's criteria minus those of `baseline` at the same sweep point.

    Errors and intervals are paired: each resample takes the same replicates from both procedures.

    Parameters
    ----------
    result
        What `mse.run` or `mse.open_result` returns, or a selection from it.
    baseline
        The name of the procedure to compare with.
    windows, **options
        As for `mse.criteria`.

    Returns
    -------
    xarray.Dataset
        The variables and units of `mse.criteria`. The baseline's own rows are 0.

    References
    ----------
    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Doctoral thesis, Institut
    National Agronomique Paris-Grignon. Equations 5.6-5.9 define the variabilities.

    ICES (2019). WKNSMSE. ICES Scientific Reports, doi:10.17895/ices.pub.5090. It uses Prob3 as the risk.

    Examples
    --------
    >>> result = mse.run("north-sea-cod-ices", replicates=8, years=5)
    >>> change = mse.differences(result, "status-quo", names=["mean_fbar"]).sel(window="all")
    >>> bool(change["mean_fbar"].sel(procedure="ices") < 0)  # the ICES rule fishes less
    True
    """
    weighted = options.pop("weighted", False)
    layout = _layout(result, windows, Options(**options), weighted)
    if "procedure" not in result.dims:
        raise InputError("One procedure has been selected. Select the baseline and those to compare with it.")
    procedures = result["procedure"].values.tolist()
    if baseline not in procedures:
        hint = suggest(str(baseline), map(str, procedures))
        raise InputError(f"The result has no procedure {baseline!r} to compare against. {hint}")

    def paired() -> _Rows:
        # With the procedure varying fastest, only one sweep point's draws are held at a time.
        rows = replace(layout, dims=[*layout.dims[1:], "procedure"]).rows()
        for point, members in groupby(rows, key=lambda item: item[0][:-1]):
            rivals = [row for _, row in members]
            for position, row in enumerate(rivals):
                yield (position, *point), row.minus(rivals[procedures.index(baseline)])

    return _tabulate(layout, paired(), "difference in the ").assign_attrs(baseline=baseline)


def _stored(result: xr.Dataset, windows: Windows | None, options: Options, weighted: bool) -> xr.Dataset:
    """The criteria that a run worked out before it dropped its trajectories."""
    if windows is not None or replace(options, names=None, resamples=Options.resamples) != Options():
        raise InputError(ONLY_CRITERIA)
    if "not_accepted" not in result and "assessment_failed" in result:  # release 0.1 accepted every fit
        like = {suffix: result[f"assessment_failed{suffix}"] for suffix in _FIGURES}
        about = {"long_name": "share of replicate-years flagged NOT_ACCEPTED"}
        result = result.assign(
            {f"not_accepted{end}": xr.zeros_like(one).assign_attrs(about) for end, one in like.items()}
        )
    for name in options.names or ():
        if name not in result:
            raise InputError(f"This result was stored by a release that had no '{name}'. Run it again.")
    names = [name + suffix for name in options.chosen if name in result for suffix in _FIGURES]
    if not (weighted and is_set(result)):
        return result[names]
    reference = _with_weight(result)
    if not np.array_equal(reference["weight"], np.atleast_1d(result.attrs.get("weights", []))):
        raise InputError(ONLY_CRITERIA)  # other models, or other weights, than those of the run
    table = result[[WEIGHTED + name for name in names]].rename({WEIGHTED + name: name for name in names})
    return table.assign_attrs(weighted_models=reference.sizes[MODEL])


def _with_weight(result: xr.Dataset) -> xr.Dataset:
    """Weighted criteria read only the models that have a weight."""
    if not has_reference(result):
        raise InputError("None of these operating models has a weight. Include one of the reference set.")
    kept = np.flatnonzero(result["weight"].values)
    # A slice copies nothing.
    return result.isel({MODEL: slice(kept[0], kept[-1] + 1) if np.ptp(kept) < kept.size else kept})


@dataclass(frozen=True)
class _Layout:
    """What to read, and the dimensions and windows of the table."""

    result: xr.Dataset
    dims: list[str]
    spans: list[Window]
    options: Options
    weighted: bool
    """Whether the operating models are mixed. `dims` then leaves them out."""

    def rows(self) -> _Rows:
        result, dims, options = self.result, self.dims, self.options
        resamples = Resamples(result.sizes["replicate"], options.resamples)
        names = [name for name in options.variables if name in result]
        weights = result["weight"].values / result["weight"].values.sum() if self.weighted else np.ones(1)
        read = read_cases(result, [*dims, MODEL] if self.weighted else dims, names)
        for index, members in groupby(read, key=lambda item: item[0][: len(dims)]):
            yield index, case_row([case for _, case in members], weights, self.spans, options, resamples)


def _layout(result: xr.Dataset, windows: Windows | None, options: Options, weighted: bool) -> _Layout:
    optional = _REFINEMENTS | (_OPTIONAL if options.names is None else set())
    require(result, ["catch", "year"])
    if "blim" in options.variables and "blim" not in {*optional, *result.variables}:
        raise InputError("The result has no 'blim'. Give one in tonnes, with blim=.")
    require(result, [name for name in options.variables if name not in optional])
    result = with_time_axes(result)
    first_year = result["year"].values[0]
    if "history_catch" in result and result["history_year"].values[-1] != first_year - 1:
        # A selection of years, which does not follow the history.
        result = result.drop_vars(["history_catch", "own_last_catch"], errors="ignore")
    if "history_catch" in result and TYPICAL_HISTORY.items() <= result["history_catch"].attrs.items():
        result = result.drop_vars("history_catch")  # no replicate goes on from that catch
    if "history_catch" in result and "typical_history" in result:
        result = result.assign(history_catch=result["history_catch"].where(result["typical_history"] == 0))
    if "msy_first_year" in result and "msy_first_year" in options.variables:
        result = result.assign(msy_first_year=result["msy_first_year"] - first_year)
    spans, dims = resolve_windows(result, windows), case_dims(result)
    if weighted := weighted and is_set(result):
        result, dims = _with_weight(result), [dim for dim in dims if dim != MODEL]
    return _Layout(result, dims, spans, options, weighted)


def _tabulate(layout: _Layout, rows: _Rows, kind: str = "") -> xr.Dataset:
    """Gather the rows. Only the result's labels are read."""
    result, dims, spans, options = layout.result, layout.dims, layout.spans, layout.options
    years = result["year"].values
    labels = [*dims, *selected(result), *([] if layout.weighted else model_axes(result))]
    coords = {name: result[name].variable for name in labels}
    own = {
        "window": _WINDOW.of([span.name for span in spans]),
        "first_year": ("window", years[[span.first - 1 for span in spans]]),
        "last_year": ("window", years[[span.last - 1 for span in spans]]),
    }
    about = {
        "name": result.attrs.get("name", ""),
        "replicates": result.sizes["replicate"],
        "quantities": "perceived" if options.perceived else "true",
    }
    if layout.weighted:
        about["weighted_models"] = result.sizes[MODEL]
    for setting in ("blim", "rebuild_target", "runaway_fbar", "collapse_fraction", "level", "resamples"):
        if getattr(options, setting) is not None:
            about[setting] = getattr(options, setting)

    shape = (len(_FIGURES), len(options.chosen), *(result.sizes[dim] for dim in dims), len(spans))
    figures = np.full(shape, np.nan)
    variables = {}
    for line, name in enumerate(options.chosen):
        criterion = CRITERIA[name]
        for values, (suffix, prefix) in zip(figures[:, line], _FIGURES.items(), strict=True):
            long_name = prefix + kind + criterion.long_name.format(**about)
            variables[name + suffix] = Variable(("window",), criterion.units, long_name).of(values, *dims)
    if taken := coords.keys() & (own.keys() | variables.keys()):
        raise InputError(f"The sweep '{min(taken)}' has a name that the criteria use. Rename the sweep.")
    by_case = np.moveaxis(figures, (0, 1), (-3, -2))
    for index, row in rows:
        by_case[index] = row.figures(options.level)
    return xr.Dataset(variables, coords | own, about)
