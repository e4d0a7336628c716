"""The figures of an assessment."""

from collections.abc import Callable

import xarray as xr
from matplotlib.figure import Figure

from mse.assessment.advice_plots import catch_options, per_recruit, recruitment
from mse.assessment.fit_plots import residuals, retrospective, summary
from mse.errors import InputError, suggest

_Kinds = dict[str, tuple[Callable[[xr.Dataset, str], Figure], str]]
# Kind: the function that draws it, and a variable that the assessment must have.
_KINDS: _Kinds = {
    "summary": (summary, "ssb"),
    "residuals": (residuals, "residuals"),
    "retrospective": (retrospective, "mohns_rho"),
    "per-recruit": (per_recruit, "yield_per_recruit"),
    "recruitment": (recruitment, "calibrated_recruits"),
    "catch-options": (catch_options, "option_f"),
}


def _kinds(assessment: xr.Dataset) -> _Kinds:
    if "nll" not in assessment:
        return _KINDS
    if "b_msy" in assessment:
        from mse.assessment.spict.plots import KINDS

        return dict(KINDS)
    from mse.assessment.sam import plots

    return {kind: pair for kind, pair in _KINDS.items() if kind != "recruitment"} | {
        "summary": (plots.summary, "ssb"),
        "f-at-age": (plots.f_at_age, "fishing_mortality"),
        "predictions": (plots.predictions, "predicted_catch"),
        "leave-one-out": (plots.leave_one_out, "leave_out_ssb"),
        "forecast": (plots.forecast, "forecast_ssb"),
    }


def plot_assessment(assessment: xr.Dataset, kind: str = "summary") -> Figure:
    """Draw one figure of an assessment.

    Parameters
    ----------
    assessment
        What `assess` returned, or a saved one opened with `xarray.load_dataset`.
    kind
        "summary", "residuals", "retrospective", "per-recruit", "recruitment" or "catch-options".
        SAM has no "recruitment", and adds "f-at-age", "predictions", "leave-one-out" and "forecast".
        SPiCT has "summary", "predictions", "residuals", "retrospective" and "production".

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the kind is unknown, or the assessment has nothing to show for it.

    Examples
    --------
    >>> assessment = mse.assess("bundled:example-stock", max_iterations=200, peels=0)
    >>> mse.plot_assessment(assessment, "summary").axes[0].get_ylabel()
    'Catch, tonnes'
    """
    if not isinstance(assessment, xr.Dataset) or not {"reference_f", "b_msy"} & set(assessment):
        raise InputError("This is not an assessment. Pass what mse.assess returns.")
    if kind not in (kinds := _kinds(assessment)):
        raise InputError(f"'{kind}' is not a kind of plot of this assessment. {suggest(kind, kinds)}")
    draw, needed = kinds[kind]
    if needed not in assessment:
        raise InputError(
            f"This fit has no {kind} plot. It was switched off, or needs more years or a second survey."
            if "nll" in assessment
            else f"An untuned VPA has no {kind} plot. Assess with xsa or laurec-shepherd."
        )
    title = f"{assessment.attrs.get('name', 'stock')}, {assessment.attrs['method']}"
    return draw(assessment, title if assessment.get("converged", 1) else f"{title} (not converged)")


def standard_plots(assessment: xr.Dataset) -> dict[str, Figure]:
    """Every figure that the assessment has, by kind."""
    kinds = [kind for kind, (_, needed) in _kinds(assessment).items() if needed in assessment]
    return {kind: plot_assessment(assessment, kind) for kind in kinds}
