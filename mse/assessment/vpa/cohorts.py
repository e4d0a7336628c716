"""The untuned VPA, from terminal F values that the user gives."""

from typing import Annotated, Literal

import numpy as np
import xarray as xr

from mse.assessment.data import Data, Estimate
from mse.assessment.settings import VPA, AssessmentSettings
from mse.assessment.vpa.tuned import ages_below_oldest, positive_catches
from mse.errors import InputError
from mse.settings import Positive, Settings
from mse_kernels.equations import DYNAMIC
from mse_kernels.vpa import vpa, vpa_through_plus_group


class TerminalF(Settings):
    terminal_f: Annotated[Positive | list[Positive] | None, VPA] = None
    """F in the last year, per year: one value, or one for each age. By default the stock's own F."""
    oldest_f: Annotated[Positive | list[Positive] | Literal["plus-group"] | None, VPA] = None
    """F at the last true age, per year: one value, one for each year, or "plus-group" to derive it from the
    survival of the plus group. By default the mean F of `oldest_ages` younger ages, or the stock's own F
    if neither `oldest_ages` nor `terminal_f` is set."""


def untuned_vpa(
    stock: xr.Dataset,
    data: Data,
    given: TerminalF,
    settings: AssessmentSettings,
    errors: np.ndarray | None = None,
) -> Estimate:
    """Solve each cohort backwards from its terminal F (Pelletier 1991, chapter 1).

    C[y, a] = N[y, a] (1 - exp(-Z)) F / Z and N[y + 1, a + 1] = N[y, a] exp(-Z), where Z = F + M.
    `errors`, on (year, age, replicate), multiply the terminal F values in the same cells.
    """
    structure, years = data.structure, len(data.years)
    errors = np.ones((years, len(structure.ages), 1)) if errors is None else errors
    last_f, oldest_f = given.terminal_f, given.oldest_f
    if last_f is None:
        supplied = stock.get("fishing_mortality")
        if supplied is None or not (supplied[-1] > 0).all():
            raise InputError(
                f"A VPA needs F at each age in {data.years[-1]}, and the stock has none. "
                "Set terminal_f, or choose a tuned method."
            )
        last_f = supplied.values[-1].tolist()
        if oldest_f is None and settings.oldest_ages is None and (supplied[:, structure.oldest] > 0).all():
            oldest_f = supplied.values[:, structure.oldest].tolist()
    inputs = (
        positive_catches(data.catch_numbers),
        data.biology.natural_mortality,
        _column("terminal_f", last_f, len(structure.ages), "ages") * errors[-1],
    )
    exact = settings.catch_equation != "pope"
    if oldest_f == "plus-group":
        if structure.plus_group != DYNAMIC:
            raise InputError('oldest_f = "plus-group" needs a dynamic plus group. Change one of the two.')
        return Estimate(*vpa_through_plus_group(*inputs, exact))
    below = ages_below_oldest(structure, "oldest_ages", settings.oldest_ages) if oldest_f is None else 0
    oldest = _column("oldest_f", oldest_f or 0.0, years, "years") * errors[:, structure.oldest]
    return Estimate(*vpa(*inputs, oldest, structure.plus_group, below, exact))


def _column(key: str, values: float | list[float], count: int, what: str) -> np.ndarray:
    if isinstance(values, list) and len(values) != count:
        raise InputError(
            f"{key} lists {len(values)} values for {count} {what}. Give one each, or one for all."
        )
    return np.broadcast_to(np.array(values, float), count)[:, None]
