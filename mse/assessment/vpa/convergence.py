"""Where further iterations would take a tuned VPA."""

from collections.abc import Iterator

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.vpa.methods import has_slid
from mse.findings import DOUBTFUL_FIT, FAILED_FIT, Finding

TO_THE_END = {"tolerance": 1e-9, "max_iterations": 5000}
"""The settings with which the assessment is run again."""
# The share by which they may move the SSB, if the fit stopped short and if it met its tolerance.
_UNCONVERGED_GAP, _CONVERGED_GAP = 0.001, 0.05
# Beyond this share, the result depends on where the iterations happened to stop.
_SERIOUS_GAP = 0.25
_STEADIER = "set q_plateau_age, lower shrink_se, or leave out a fleet"


def runs_away(end: Estimate, data: Data) -> bool:
    return bool((end.failed | has_slid(end, data)).any())


def unconverged(fit: Estimate, end: Estimate, data: Data, name: str, table: str = "") -> Iterator[Finding]:
    """`end` is the fit with `TO_THE_END`. `table` is where a scenario has the settings."""
    ssb, ssb_at_end = (float(one.ssb(data, -1)[0]) for one in (fit, end))
    # An assessment prints that it stopped short, so it always says what that changes.
    gap = _CONVERGED_GAP if np.all(fit.converged) else _UNCONVERGED_GAP if table else 0.0
    settled = np.all(fit.converged) or np.all(end.converged)
    if settled and abs(ssb - ssb_at_end) <= gap * ssb_at_end:
        return
    found = (
        f"{name} has not converged after {int(np.max(fit.iterations))} iterations. "
        f"Its SSB in {data.years[-1]} is {ssb:,.0f} t"
    )
    if runs_away(end, data):
        yield FAILED_FIT.of(
            f"{found}, and more iterations take F towards 0, so the data do not show the stock's size. "
            f"Raise plus_age, {_STEADIER}."
        )
        return
    kind = FAILED_FIT if abs(ssb - ssb_at_end) > _SERIOUS_GAP * ssb_at_end else DOUBTFUL_FIT
    yield kind.of(
        f"{found}, and {int(np.max(end.iterations))} iterations give {ssb_at_end:,.0f} t. "
        f"{f'In {table}, raise' if table else 'Raise'} max_iterations or lower tolerance. If the two are far "
        f"apart, the indices say little of the stock's size: {_STEADIER}."
    )
