"""The settings of a procedure that say how its stock is assessed and forecast."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from mse.assessment.forecast import ForecastSettings
from mse.assessment.sam.settings import LoopSamSettings
from mse.assessment.settings import FORECAST, LoopAssessmentSettings
from mse.assessment.spict.settings import LoopSpictSettings
from mse.management.user_code.functions import Function
from mse.needs import Need, Needs, positive, set_to
from mse.operating.needs import FITS_AGES
from mse.settings import CV, Correlation, Settings


class ShortcutSettings(Settings):
    """AR(1) errors of the logs. Each CV is the SD of the innovations, as in EqSim."""

    f_cv: CV = 0.212
    """The SD of the yearly innovations of the log error in F."""
    f_phi: Annotated[Correlation, positive("f_cv")] = 0.423
    """The autocorrelation of that error."""
    ssb_cv: CV = 0.0
    """The SD of the yearly innovations of the log error in numbers, and so in SSB."""
    ssb_phi: Annotated[Correlation, positive("ssb_cv")] = 0.0
    """The autocorrelation of that error."""


_BY_AGE = Need("an estimator with ages", lambda _, use: use.procedure.method.by_age)
_STATUS_QUO = Need("an assessment, or a use for the status-quo F", lambda _, use: use.uses_status_quo)
_MEAN_RECRUITS = Need(
    'recruitment_cv = "unobserved", or a lag of 2 or more',
    lambda _, use: use.procedure.lag > 1 or use.scenario.observation.cvs()["recruitment_cv"] == "unobserved",
)
_READS_DATA = Need(
    "an assessment, or a rule that reads data", lambda _, use: use.forecasts or use.reads_indices
)
_YEARS_BETWEEN = Need("a lag of 2 or more", lambda own, _: own.lag > 1)
_DISCARDS = Need("a stock with discards", lambda _, use: use.has_discards)


class LoopForecastSettings(ForecastSettings):
    inherited_needs: ClassVar[Needs] = {
        "selectivity_years": [_STATUS_QUO],
        "biology_years": [FITS_AGES],
        "recruitment_years": [FITS_AGES, _MEAN_RECRUITS],
    }


class EstimatorSettings(Settings):
    estimator: Function = "xsa"
    """How the stock is assessed: `sam`, `spict`, `xsa`, `laurec-shepherd`, `perfect`, `shortcut`, `index` for
    no assessment, or your own function."""
    assessment: LoopAssessmentSettings = Field(default_factory=LoopAssessmentSettings)
    """The settings of `xsa` or `laurec-shepherd`. Each method has its own defaults."""
    sam: Annotated[LoopSamSettings, set_to("estimator", "sam")] = Field(default_factory=LoopSamSettings)
    """The set-up of the `sam` estimator. Without a `config`, it has that of the operating model or the
    stock."""
    spict: Annotated[LoopSpictSettings, set_to("estimator", "spict")] = Field(
        default_factory=LoopSpictSettings
    )
    """The set-up of the `spict` estimator, and what is done when its fit cannot be used."""
    shortcut: Annotated[ShortcutSettings, set_to("estimator", "shortcut")] = Field(
        default_factory=ShortcutSettings
    )
    """The errors of the `shortcut` estimator."""
    forecast: Annotated[LoopForecastSettings, FORECAST, _BY_AGE] = Field(default_factory=LoopForecastSettings)
    """The short-term forecast from the assessment to the TAC year."""
    lag: Annotated[int, Field(ge=1, le=10), _READS_DATA] = 1
    """Years from the last catch data to the TAC. ICES has 2."""
    intermediate_year: Annotated[Literal["status-quo", "tac"], FORECAST, _YEARS_BETWEEN] = "status-quo"
    """The years between them are forecast at status-quo F, or at the F that takes their TAC."""
    tac_covers: Annotated[Literal["catch", "landings"], _DISCARDS] = "catch"
    """The TAC limits the whole catch, or only the landings, with discards on top."""

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """The user's own in this procedure, once loaded."""
        return [part for part in (self.estimator, getattr(self, "function", None)) if callable(part)]

    @property
    def stated_errors(self) -> dict[str, float]:
        """The errors of the advice, where they are settings and do not come from an assessment."""
        return self.shortcut.model_dump() if self.estimator == "shortcut" else {}
