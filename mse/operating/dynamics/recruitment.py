"""True recruitment: a curve for each replicate, and the deviations from it."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import InputError
from mse.needs import Need, positive
from mse.operating.needs import FILES
from mse.operating.streams import Streams, autoregressive
from mse.population.stock_recruitment import (
    Model,
    curve_of,
    fit_curve,
    fit_r0,
    from_steepness,
    residuals,
    scaled,
    squares,
)
from mse.settings import CV, Correlation, NonNegative, Positive, Settings, Span, Year

MIN_PAIRS = 3
AT_B = "segmented-at-b"
TOO_FEW_PAIRS = "Recruitment can be fitted to only"
# What is left of a draw after this many years is small enough to count as normal.
_REMEMBERED_YEARS = 30


def _is_fitted(own: "RecruitmentSettings", _: object) -> bool:
    return not own.level_is_given or own.sigma is None or len(own.models) > 1


_FITTED = Need("a curve or a sigma that is left to be fitted", _is_fitted)
_PAST_RECRUITS = Need(
    "a curve, a sigma or a rho that is fitted, or resampled deviations",
    lambda own, use: _is_fitted(own, use) or own.rho == "fitted" or own.deviations != "lognormal",
)
_VARIES = Need(
    "sigma above 0, or a curve that is fitted",
    lambda own, use: own.sigma != 0 or (use.model.source.has_data and not own.level_is_given),
)
_USES_SSB = Need("a model that depends on SSB", lambda own, _: own.models != ["lognormal"])
_IN_TIME = Need("a shift_year within the run", lambda own, use: (own.shift_year or 0) <= use.projected[-1])
_SHIFTS = Need("a shift other than 1", lambda own, _: own.shift != 1)
_PROJECTED = Need(
    "to be one of the projected calendar years", lambda own, use: own.shift_year in use.projected
)


class RecruitmentSettings(Settings):
    """Parameters left out are fitted to the history."""

    model: Model | Annotated[list[Model | Literal["segmented-at-b"]], Field(min_length=1)] = "lognormal"
    """The curve, or a list of curves to average over. `lognormal` does not depend on SSB.
    A list may hold `segmented-at-b`, with a given `b`, beside a `segmented` whose breakpoint is fitted."""
    median: Annotated[Positive | None, FILES] = None
    """The median recruitment of `lognormal`, in thousands. Without it, it is fitted."""
    a: Annotated[Positive | None, FILES] = None
    """The first parameter of one curve. Give it with `b`, or leave it to be fitted."""
    b: Annotated[NonNegative | None, FILES] = None
    """The second parameter of that curve. It may be given without `a`. A fitted breakpoint lies within the
    historic SSBs. In a list of curves, it is the breakpoint of the segmented one."""
    steepness: Annotated[Annotated[float, Field(gt=0.2, le=20)] | None, FILES] = None
    """In place of `a` and `b`: the share of `r0` that recruits at a fifth of the unfished SSB."""
    r0: Annotated[Positive | None, FILES] = None
    """Unfished recruitment in thousands. Give it with `steepness`, or leave it to be fitted."""
    fit_years: Annotated[Span | None, FILES, _PAST_RECRUITS] = None
    """The first and last years whose recruits are fitted. Without it, all years."""
    spawning_lag: Annotated[Annotated[int, Field(ge=0)] | None, FILES, _USES_SSB] = None
    """Years from spawning to recruitment. Without it, the first age. At 0, that SSB is worked out with the
    year before's F and recruits."""
    bootstrap: Annotated[bool, FILES, _FITTED] = False
    """Each replicate refits the curve to resampled pairs of SSB and recruits."""
    sigma: CV | None = None
    """The marginal SD of the log deviations. Without it, it is fitted."""
    rho: Correlation | Literal["fitted"] = 0.0
    """The autocorrelation of the log deviations."""
    deviations: Annotated[Literal["lognormal", "resampled", "smoothed"], FILES, positive("sigma")] = (
        "lognormal"
    )
    """Deviations are lognormal, or are resampled from the historic residuals. `smoothed` adds a small normal
    error to each resampled residual."""
    bias_correction: Annotated[bool | None, _VARIES] = None
    """The curve gives the mean recruitment, and not the median, so `sigma` does not change the mean. A fitted
    curve keeps the mean of the history. Without it, this is done unless you give `median`."""
    shift: Annotated[NonNegative, _IN_TIME] = 1.0
    """Multiplies recruitment from `shift_year` on."""
    shift_year: Annotated[Year | None, _SHIFTS, _PROJECTED] = None
    """The calendar year of that shift. Without it, the first projected year."""

    @property
    def models(self) -> list[str]:
        return [self.model] if isinstance(self.model, str) else list(dict.fromkeys(self.model))

    @property
    def has_breakpoint(self) -> bool:
        return bool({"segmented", AT_B} & set(self.models))

    def fits(self, years: np.ndarray) -> np.ndarray:
        """Which of these years are within `fit_years`."""
        first, last = self.fit_years or (-np.inf, np.inf)
        return (years >= first) & (years <= last)

    def lag_at(self, first_age: int) -> int:
        """Years from spawning to recruitment at that age."""
        return first_age if self.spawning_lag is None else self.spawning_lag

    def b_of(self, model: str) -> float | None:
        """The given b, if it belongs to that curve."""
        owner = AT_B if AT_B in self.models else "segmented"
        return self.b if len(self.models) == 1 or model == owner else None

    @property
    def level_is_given(self) -> bool:
        return bool(self.median or self.a or self.r0)

    @property
    def curve_is_mean(self) -> bool:
        return self.median is None if self.bias_correction is None else self.bias_correction

    @model_validator(mode="after")
    def _parameters_suit_the_model(self) -> Self:
        given = {name for name in ("median", "a", "b", "steepness", "r0") if getattr(self, name) is not None}
        if AT_B in self.models and given != {"b"}:
            raise ValueError(f"{AT_B} takes only b, its breakpoint in tonnes. Give that")
        if self.models == ["lognormal"]:
            allowed, remedy = [{"median"}], "Give median, or choose a model with a stock-recruit curve"
        elif "lognormal" in self.models or len(self.models) > 1:
            allowed = [] if "lognormal" in self.models else [{"steepness"}, {"steepness", "r0"}]
            allowed += [{"b"}] if self.has_breakpoint else []
            remedy = "Leave them to be fitted, or choose one model"
        else:
            allowed = [{"b"}, {"a", "b"}, {"steepness"}, {"steepness", "r0"}]
            remedy = "Give b with or without a, or steepness with or without r0"
        if given and given not in allowed:
            raise ValueError(
                f"{' and '.join(sorted(given))} cannot be given for {' and '.join(self.models)}. {remedy}"
            )
        if "beverton-holt" in self.models and (self.steepness or 0) > 1:
            raise ValueError("a Beverton-Holt steepness is at most 1. Lower it")
        if self.b == 0 and self.models != ["beverton-holt"]:
            raise ValueError("b is 0. Give a value above 0")
        return self


@dataclass(frozen=True)
class Recruitment:
    """Arrays end in the replicate axis, of length 1 if all replicates share the fit."""

    settings: RecruitmentSettings
    lag: int
    """Years from spawning to recruitment."""
    curve: np.ndarray
    sigma: np.ndarray
    rho: np.ndarray
    residuals: np.ndarray
    last_deviation: np.ndarray
    past_sigma: np.ndarray
    """The SD of the deviations that `last_deviation` is one of. It is 0 about a level that was given."""

    @property
    def shift_year(self) -> int:
        """The first year of shifted recruitment; 0 if all projected years have the same curve."""
        return 0 if self.settings.shift == 1 else self.settings.shift_year or 0

    @property
    def shifted_curve(self) -> np.ndarray:
        return scaled(self.curve, self.settings.shift)

    @property
    def median_curve(self) -> np.ndarray:
        """What the logs of the historic recruits should scatter about."""
        if not self.settings.curve_is_mean:
            return self.curve
        sigma = self.sigma if self.settings.level_is_given else self.past_sigma
        return scaled(self.curve, np.exp(-self.log_mean(sigma)))

    def log_mean(self, sigma: np.ndarray, years: np.ndarray | float = np.inf) -> np.ndarray:
        """ln of the mean of exp(deviation), that many `years` after a deviation of 0."""
        variance = sigma**2 * (1 - (self.rho**2) ** years)
        if self.settings.deviations == "lognormal":
            return variance / 2
        pool = self._innovations()
        smoothing = _bandwidth(pool) ** 2 if self.settings.deviations == "smoothed" else 0.0
        total = variance / 2 * (pool.var(axis=0) + smoothing)
        # Resampled residuals are not normal. Each earlier year's draw adds its own difference from that.
        for back in range(_REMEMBERED_YEARS if self.settings.rho else 1):
            logs = pool * (sigma * np.sqrt(1 - self.rho**2) * self.rho**back)
            total = total + (back < years) * (np.log(np.exp(logs).mean(axis=0)) - logs.var(axis=0) / 2)
        return total

    def multipliers(self, years: np.ndarray, streams: Streams) -> np.ndarray:
        """What multiplies the curve in each projected year, on (year, replicate)."""
        settings = self.settings
        if settings.deviations != "lognormal":
            pool = self._innovations()
            draws = [streams.pick("recruitment residual", int(year), len(pool)) for year in years]
            innovations = np.take_along_axis(pool, np.array(draws), axis=0)
            if settings.deviations == "smoothed":
                innovations = innovations + _bandwidth(pool) * self._normals(years, streams)
        else:
            innovations = self._normals(years, streams)
        logs = autoregressive(
            innovations * (self.sigma * np.sqrt(1 - self.rho**2)), self.rho, self.last_deviation
        )
        if settings.curve_is_mean:
            # In the first years, part of the deviation is still the history's, whatever sigma is now.
            passed = np.arange(1, len(years) + 1)[:, None]
            inherited = self.log_mean(self.past_sigma) - self.log_mean(self.past_sigma, passed)
            logs -= self.log_mean(self.sigma, passed) + inherited
        shifted = years >= self.shift_year
        return np.exp(logs) * np.where(shifted, settings.shift, 1.0)[:, None]

    def _normals(self, years: np.ndarray, streams: Streams) -> np.ndarray:
        return np.array([streams.normal("recruitment", int(year)) for year in years])

    def _innovations(self) -> np.ndarray:
        """The historic residuals without their autocorrelation, with a mean of 0 and an SD of 1."""
        pool = self.residuals
        if self.settings.rho:
            pool = pool[1:] - self.rho * pool[:-1]
        return (pool - pool.mean(axis=0)) / np.maximum(pool.std(axis=0), 1e-300)


def _bandwidth(pool: np.ndarray) -> np.ndarray:
    """Silverman's rule for the SD of a normal smoothing kernel."""
    low, high = np.quantile(pool, [0.25, 0.75], axis=0)
    return 0.9 * np.minimum(pool.std(axis=0, ddof=1), (high - low) / 1.34) * len(pool) ** -0.2


def fit_recruitment(
    settings: RecruitmentSettings,
    years: np.ndarray,
    first_age: int,
    ssb: np.ndarray,
    recruits: np.ndarray,
    unfished: np.ndarray,
    streams: Streams | None,
) -> Recruitment:
    """Fit to series on (year, replicate). `unfished` is SSB per recruit at F = 0.

    Without `streams` it is the best fit; with them, each replicate's own.
    """
    lag = settings.lag_at(first_age)
    if settings.models == ["lognormal"]:
        lag = 0
    paired = np.flatnonzero(settings.fits(years) & (years >= years[0] + lag))
    if paired.size < MIN_PAIRS:
        raise InputError(
            f"{TOO_FEW_PAIRS} {paired.size} years of {years[0]}-{years[-1]}, and needs "
            f"{MIN_PAIRS}. Widen fit_years, or lower spawning_lag."
        )
    pairs = sample = ssb[paired - lag], recruits[paired]
    _require_above_zero(pairs[1], years[paired], "Recruitment", "stock_numbers")
    if settings.models != ["lognormal"]:
        _require_above_zero(pairs[0], years[paired - lag], "SSB", "maturity, stock_weight and stock_numbers")
    if settings.steepness and not np.isfinite(unfished).all():
        raise InputError(
            "Steepness needs an unfished equilibrium, and M is 0 at the oldest age. Give a and b."
        )
    if streams and settings.bootstrap:
        picks = streams.pick("recruitment pairs", 0, paired.size, paired.size)
        sample = np.take_along_axis(pairs[0], picks, axis=0), np.take_along_axis(pairs[1], picks, axis=0)

    curves = np.array(
        np.broadcast_arrays(*(_curve(settings, model, *sample, unfished) for model in settings.models))
    )
    losses = np.maximum([squares(curve, *sample) for curve in curves], 1e-300)
    chosen = _choose(settings, losses, paired.size, None if settings.bootstrap else streams)
    curve = np.take_along_axis(curves, chosen[None, None], axis=0)[0]

    misfit = residuals(curve, *pairs)
    centred = misfit - misfit.mean(axis=0)
    if settings.rho == "fitted":
        rho = (centred[1:] * centred[:-1]).sum(axis=0) / np.maximum((centred**2).sum(axis=0), 1e-300)
    else:
        rho = np.array([settings.rho])
    spread = residuals(curve, *sample).std(axis=0)
    sigma = spread if settings.sigma is None else np.array([settings.sigma])
    latest = residuals(curve, ssb[-1 - lag][None], np.maximum(recruits[-1:], 1e-200))[0]
    past_sigma = np.zeros(1) if settings.level_is_given else spread
    fit = Recruitment(settings, lag, curve, sigma, rho, misfit, latest, past_sigma)
    if settings.curve_is_mean:  # a fit to logs gives the median
        return replace(fit, curve=scaled(curve, np.exp(fit.log_mean(past_sigma))))
    return fit


def _require_above_zero(series: np.ndarray, years: np.ndarray, name: str, tables: str) -> None:
    if (empty := years[~(series > 0).all(axis=1)]).size:
        when = "every year" if empty.size == years.size else ", ".join(map(str, empty))
        remedy = "" if empty.size == years.size else ", or choose other years with fit_years"
        raise InputError(f"{name} is 0 in {when}, so recruitment cannot be fitted. Check {tables}{remedy}.")


def _curve(
    settings: RecruitmentSettings, model: str, ssb: np.ndarray, recruits: np.ndarray, unfished: np.ndarray
) -> np.ndarray:
    if level := settings.median or settings.a:
        return curve_of(model, level, settings.b or 0.0)
    if settings.steepness and settings.r0:
        return from_steepness(model, settings.steepness, settings.r0, unfished)
    if settings.steepness:
        return fit_r0(model, settings.steepness, unfished, ssb, recruits)
    return fit_curve(model.removesuffix("-at-b"), ssb, recruits, settings.b_of(model))


def _choose(
    settings: RecruitmentSettings, losses: np.ndarray, pairs: int, streams: Streams | None
) -> np.ndarray:
    """Each replicate's model: the one of least AIC or, given streams, one drawn by Akaike weights."""
    # EqSim's bootstrap gives a fixed breakpoint no advantage over a fitted one.
    is_fixed = {model: settings.b_of(model) and not settings.bootstrap for model in settings.models}
    parameters = np.array([[1 if model == "lognormal" or fixed else 2] for model, fixed in is_fixed.items()])
    aic = pairs * np.log(losses) + 2 * parameters
    if streams is None or len(aic) == 1:
        return aic.argmin(axis=0)
    cumulative = np.exp((aic.min(axis=0) - aic) / 2).cumsum(axis=0)
    return (streams.uniform("recruitment model", 0) * cumulative[-1] > cumulative).sum(axis=0)
