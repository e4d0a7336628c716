"""What a user can tell SAM besides the stock."""

from typing import Annotated, Literal

from pydantic import Field

from mse.assessment.settings import FORECAST
from mse.needs import Need
from mse.settings import Settings

Row = list[float | str]


_NEXT_YEAR = Need("a survey in the year after the last catches", lambda _, use: use.model.source.next_year)


class SamSettings(Settings):
    """Each one replaces what came with the stock."""

    config: str | None = None
    """A `model.cfg` of SAM, or `default` for SAM's defaults. Without it, the one that came with the stock."""
    entries: dict[str, float | str | Row | list[Row]] | None = None
    """Entries that replace those of the configuration, by SAM's names: `{ corFlag = 0 }`. A matrix is a list
    of rows. They apply to this fit only."""
    weights: str | None = None
    """A table of the observations' weights, with the columns `fleet`, `year`, `age` and `weight`.
    `none` leaves out those of a saved fit."""
    fixed: dict[str, float | list[float]] | None = None
    """Parameters to hold at given values, by SAM's names: `{ rec_pars = [17.8, 12.7], logFpar_0 = -4 }`."""
    bounds: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] | None = None
    """The lowest and highest values of parameters, by the same names: `{ logSdLogN = [-3, 0] }`."""


class TrueSamSettings(SamSettings):
    draw_replicates: bool = True
    """Each replicate is a joint draw of the fit's parameters and states. Otherwise all take the estimates."""
    first_year_numbers: Annotated[Literal["fitted", "survivors"], _NEXT_YEAR] = "fitted"
    """Where a survey reaches the first projected year: all ages take the fit's N of that year, or only the
    recruits do, and older fish are the last year's survivors with a new process error."""


class LoopSamSettings(SamSettings):
    estimated_once: list[str] | None = None
    """Parameters that stay at their estimates from the history, by SAM's names. `["logScale"]` corrects the
    historic catches once, and not again in every fit."""
    forecast_draws: Annotated[Annotated[int, Field(ge=10, le=5000)] | None, FORECAST] = None
    """The number of random stocks in a stochastic forecast, whose medians the rule reads. Without it, the
    forecast is deterministic, which is much faster."""
