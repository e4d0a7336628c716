"""The settings of a procedure that say how its stock is assessed and forecast."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field

from mse.assessment.forecast import ForecastSettings
from mse.assessment.sam.settings import LoopSamSettings
from mse.assessment.settings import LoopAssessmentSettings
from mse.assessment.spict.settings import LoopSpictSettings
from mse.management.user_code.functions import Function
from mse.settings import CV, Correlation, Settings


class ShortcutSettings(Settings):
    """AR(1) errors of the logs. Each CV is the SD of the innovations, as in EqSim."""

    f_cv: CV = 0.212
    """The SD of the yearly innovations of the log error in F."""
    f_phi: Correlation = 0.423
    """The autocorrelation of that error."""
    ssb_cv: CV = 0.0
    """The SD of the yearly innovations of the log error in numbers, and so in SSB."""
    ssb_phi: Correlation = 0.0
    """The autocorrelation of that error."""


class EstimatorSettings(Settings):
    estimator: Function = "xsa"
    """How the stock is assessed: `sam`, `spict`, `xsa`, `laurec-shepherd`, `perfect`, `shortcut`, `index` for
    no assessment, or your own function."""
    assessment: LoopAssessmentSettings = Field(default_factory=LoopAssessmentSettings)
    """The settings of `xsa` or `laurec-shepherd`. Each method has its own defaults."""
    sam: LoopSamSettings = Field(default_factory=LoopSamSettings)
    """The set-up of the `sam` estimator. Without a `config`, it has that of the operating model or the
    stock."""
    spict: LoopSpictSettings = Field(default_factory=LoopSpictSettings)
    """The set-up of the `spict` estimator, and what is done when its fit cannot be used."""
    shortcut: ShortcutSettings = Field(default_factory=ShortcutSettings)
    """The errors of the `shortcut` estimator."""
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    """The short-term forecast from the assessment to the TAC year."""
    lag: Annotated[int, Field(ge=1, le=10)] = 1
    """Years from the last catch data to the TAC. ICES has 2."""
    intermediate_year: Literal["status-quo", "tac"] = "status-quo"
    """The years between them are forecast at status-quo F, or at the F that takes their TAC."""
    tac_covers: Literal["catch", "landings"] = "catch"
    """The TAC limits the whole catch, or only the landings, with discards on top."""

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """The user's own in this procedure, once loaded."""
        return [part for part in (self.estimator, getattr(self, "function", None)) if callable(part)]

    @property
    def stated_errors(self) -> dict[str, float]:
        """The errors of the advice, where they are settings and do not come from an assessment."""
        return self.shortcut.model_dump() if self.estimator == "shortcut" else {}
