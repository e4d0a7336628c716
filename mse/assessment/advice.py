"""Advice from a real stock's assessment: per-recruit curves, reference points and catch options."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import AgeForecast, Forecast, ForecastSettings
from mse.assessment.settings import SAM
from mse.assessment.variables import ASSESSED
from mse.errors import InputError
from mse.needs import Need, set_to
from mse.settings import NonNegative, Positive, Year
from mse.variables import labelled

Percent = Annotated[float, Field(gt=0, lt=100)]


_RANDOM = Need("deterministic = false", lambda own, _: not own.deterministic)
_CATCH_TARGET = Need(
    "intermediate_catch or catch_options",
    lambda own, _: own.catch_options or own.intermediate_catch is not None,
)


class AdviceSettings(ForecastSettings):
    spr_percent: Percent | list[Percent] = Field(default_factory=lambda: [30.0, 40.0])
    """Percentages of the unfished SSB per recruit. Each gives a reference point."""
    lag: Annotated[int, Field(ge=1, le=5)] = 1
    """Years from the last data to the TAC year. The years between are fished at the status quo F,
    which for SAM is the F of its base year."""
    intermediate_catch: NonNegative | None = None
    """The catch in the year after the last catches, in tonnes, if that is before the TAC year. By default
    that year is fished at the status quo F."""
    f_options: list[NonNegative] = Field(default_factory=list)
    """More catch options, each given as a mean F, per year."""
    catch_options: list[NonNegative] = Field(default_factory=list)
    """More catch options, each given as a catch in tonnes."""
    draws: Annotated[int, Field(ge=100, le=100_000), SAM, _RANDOM] = 1000
    """SAM: the number of random stocks in the forecast."""
    seed: Annotated[int, Field(ge=0), SAM, _RANDOM] = 1
    """SAM: the seed of the forecast's random numbers."""
    deterministic: Annotated[bool, SAM] = False
    """SAM: forecast from the estimates alone, with mean recruitment and no random errors."""
    base_year: Annotated[Year | None, SAM] = None
    """SAM: the forecast starts from the stock of this year, which is the last or the one before.
    Without it, from the last."""
    forecast_years: Annotated[int, Field(ge=2, le=30), SAM] = 3
    """SAM: the years that each catch option is followed at its F, counting the TAC year."""
    forecast_selectivity: Annotated[Literal["base-year", "mean"] | list[NonNegative], SAM] = "base-year"
    """SAM: `base-year` keeps each draw's own F at age. `mean` fixes the selectivity at the mean F of the
    last `selectivity_years` with catches, and a list fixes it at these values by age."""
    f_noise: Annotated[bool, SAM, _RANDOM, set_to("forecast_selectivity", "base-year")] = True
    """SAM: whether F goes on taking random steps in the forecast. A fixed selectivity also stops them."""
    exact_catch: Annotated[bool, SAM, _RANDOM, _CATCH_TARGET] = False
    """SAM: every draw takes `intermediate_catch` and each of `catch_options`. By default the median does."""
    landings_options: Annotated[list[NonNegative], SAM] = Field(default_factory=list)
    """SAM: more catch options, each given as landings in tonnes."""
    ssb_options: Annotated[list[Positive], SAM] = Field(default_factory=list)
    """SAM: more catch options, each given as the SSB in the year after the TAC year, in tonnes."""
    blim: Annotated[Positive | None, SAM, _RANDOM] = None
    """SAM: each catch option gives the probability that the next year's SSB is below this, in tonnes."""


def check_intermediate_catch(data: Data, settings: AdviceSettings) -> None:
    tac_year = data.years[-1] + settings.lag
    if settings.intermediate_catch is not None and data.to_last_catch().years[-1] + 1 == tac_year:
        raise InputError(
            "intermediate_catch needs a year between the catches and the TAC. Set lag = 2, or leave it out."
        )


def reference_points(forecast: AgeForecast, estimate: Estimate, settings: AdviceSettings) -> xr.Dataset:
    # Reference points average selectivity, as FLR does; the forecast averages F, as the loop does.
    pattern = forecast.structure.mean_selectivity(estimate.fishing_mortality[-settings.selectivity_years :])
    curves, status_quo = replace(forecast, selectivity=pattern), float(forecast.f_status_quo[0])
    points = {"status quo": status_quo, "fmax": curves.fmax()[0], "f01": curves.f01()[0]}
    for percent in np.atleast_1d(settings.spr_percent):
        points[f"spr{percent:g}"] = curves.f_at_spr(float(percent))[0]
    f = np.array(list(points.values()))
    grid = np.linspace(0, 2 * max(status_quo, np.fmin(points["f01"] * 2, 1.0)), 201)
    values = {
        "selectivity": curves.selectivity[:, 0],
        "yield_per_recruit": curves.yield_per_recruit(grid),
        "spawners_per_recruit": curves.spawners_per_recruit(grid),
        "reference_f": f,
        "reference_yield": curves.yield_per_recruit(f),
        "reference_spawners": curves.spawners_per_recruit(f),
    }
    coords = {"curve_f": ASSESSED["curve_f"].of(grid), "reference_point": list(points)}
    return xr.Dataset(labelled(ASSESSED, values), coords)


def catch_options(
    forecast: AgeForecast,
    recruits: np.ndarray,
    points: xr.DataArray,
    last_catch: float,
    settings: AdviceSettings,
) -> xr.Dataset:
    """Catch and SSB at each F. `recruits` run from the year of `forecast` to the year after the TAC year."""
    status_quo = float(forecast.f_status_quo[0])
    for year in range(1, settings.lag):
        known = settings.intermediate_catch if year == 1 else None
        forecast = forecast.next_year(
            status_quo if known is None else f_for_catch(forecast, known), recruits[year]
        )
    options = f_of_options(forecast, points, settings)
    f = np.array(list(options.values()))
    catch = forecast.catch_at(f)
    columns = {
        "option_f": f,
        "option_catch": catch,
        "option_landings": replace(forecast, landings_only=True).catch_at(f),
        "option_catch_change": catch / last_catch - 1 if last_catch else np.full(f.shape, np.nan),
        "option_ssb": forecast.ssb_at(f),
        "option_ssb_after": forecast.next_year(f, recruits[settings.lag]).ssb_at(f),
    }
    return xr.Dataset(labelled(ASSESSED, columns), {"option": list(options)})


def f_of_options(forecast: Forecast, points: xr.DataArray, settings: AdviceSettings) -> dict[str, float]:
    """The mean F of each catch option, by its name, from the lowest."""
    status_quo = float(points.sel(reference_point="status quo"))
    options = {"no fishing": 0.0}
    options |= {f"{times:g} x status quo": times * status_quo for times in (0.5, 0.75, 1.25, 1.5)}
    options |= {str(name): f for name, f in points.to_series().dropna().items()}
    options |= {f"F = {f:g}": f for f in settings.f_options}
    options |= {f"catch = {catch:g}": f_for_catch(forecast, catch) for catch in settings.catch_options}
    return dict(sorted(options.items(), key=lambda option: option[1]))


def f_for_catch(forecast: Forecast, catch: float) -> float:
    f, capped = forecast.f_for(catch)
    if capped[0]:
        raise InputError(
            f"A catch of {catch:g} tonnes is more than the stock can give. Choose a smaller one."
        )
    return float(f[0])
