"""A user's own rule."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from mse.errors import InputError
from mse.management.procedure import Advice, Procedure
from mse.management.situation import Situation, map_situation
from mse.management.user_code.functions import Function, FunctionFailed, alone, each_alone, guarded
from mse.population.biology import Change


class PythonRule(Procedure):
    needs_forecast: ClassVar[bool] = False

    rule: Literal["python"]
    """Call your own function."""
    function: Function
    """Your function, as `FILE.py:NAME` or `MODULE:NAME`. `rule = FUNCTION` sets both this and `rule =
    "python"`."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """A table of the function's keyword arguments."""

    def advise(self, situation: Situation) -> Advice:
        def of_one(replicate: int) -> float:
            return self._tacs(map_situation(situation, partial(alone, replicate)), probes=0)[0]

        try:
            # One check can pass by luck: the largest replicate would not show a max() over replicates.
            return Advice(self._tacs(situation, probes=4 if situation.year == situation.first_year else 1))
        except FunctionFailed as failure:
            tacs = each_alone(of_one, situation.last_tac.size, f"in {situation.year}", failure)
            return Advice(np.array([np.nan if tac is None else tac for tac in tacs]))

    def _tacs(self, situation: Situation, probes: int) -> np.ndarray:
        function = self.function
        assert callable(function), "a plan loads its functions"

        def bound(change: Change) -> Callable[[], Any]:
            return partial(function, map_situation(situation, change), **self.parameters)

        return guarded(function, bound, _checked, situation.last_tac.size, situation.year, probes)


def _checked(answer: Any, replicates: int) -> np.ndarray:
    tacs = (
        np.asarray(answer)
        if isinstance(answer, np.ndarray | np.number | float | int | list)
        else np.array(None)
    )
    if tacs.dtype.kind not in "iuf" or tacs.shape not in ((), (1,), (replicates,)):
        found = f"{tacs.dtype} of shape {tacs.shape}" if tacs.dtype != object else type(answer).__name__
        raise InputError(
            f"the rule returned {found}. Return a TAC in tonnes for each replicate, shaped as last_tac is."
        )
    if (tacs < 0).any():
        raise InputError(f"the rule returned a TAC of {np.nanmin(tacs):g}. Return 0 to close the fishery.")
    return np.broadcast_to(tacs.astype(float), replicates)
