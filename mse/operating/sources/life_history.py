"""A history from growth and maturity alone. Each replicate's past is simulated from an unfished stock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from mse.assessment.data import Data
from mse.assessment.series import Series
from mse.errors import InputError
from mse.findings import HISTORY_DIFFERS, IMPLAUSIBLE, Finding
from mse.operating.dynamics.future import with_m_shift
from mse.operating.dynamics.recruitment import Recruitment, RecruitmentSettings
from mse.operating.history import TrueHistory
from mse.operating.observation.indices import BiomassSeen, Indices
from mse.operating.observation.settings import ObservationSettings
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.base import Source
from mse.operating.sources.fishing_histories import past_fbar
from mse.operating.streams import Streams
from mse.population.biology import Schedules
from mse.population.life_history import LifeHistory, Parameters
from mse.population.per_recruit import PerRecruit
from mse.population.stock_recruitment import bisect, f_crash, from_steepness, msy, ssb_for_recruits
from mse_kernels.population import survivors
from mse_kernels.recruitment import expected_recruits

if TYPE_CHECKING:  # workers do not import xarray
    from mse.stock.preparation import Preparation

SURVEY, TOTAL_BIOMASS, SURVEY_AT_AGE = "survey", "biomass", "survey-at-age"
# Blim is the SSB that gives this share of unfished recruitment.
_BLIM_RECRUITS = 0.7
# A Blim below this share of the unfished SSB gets a warning.
_LOW_BLIM = 0.05
_USUAL_YEARS, _LAST_YEAR = 50, 100
# The history's F is multiplied by a factor in this range to reach a depletion.
_LEAST_FACTOR, _MOST_FACTOR = 1e-3, 1e2
# A depletion is missed beyond this share. It is warned of if that happens in this share of a sample.
_MISS, _MOST_MISSED, _SAMPLE = 0.01, 0.1, 64
# Few fish pass this Linf in cm, or this k Linf^2, which is Pauly and Munro's growth performance of 4.
_LARGE_LINF, _FAST_GROWTH = 250, 1e4


@dataclass(frozen=True, kw_only=True)
class LifeSource(Source):
    """It has no real data. Its best history has the middle of each range, and average recruitment."""

    has_data: ClassVar[bool] = False

    life: LifeHistory

    @classmethod
    def of(cls, life: LifeHistory, stock: "Preparation", settings: OperatingModelSettings) -> Self:
        _warn_of_millimetres(life)
        data = _without_data(life, stock)
        missing = np.isnan(data.catch_numbers[..., 0])
        return cls(settings=_for_life_history(settings), observed=data, missing_catches=missing, life=life)

    @property
    def label(self) -> str:
        return "simulated"

    @property
    def varies(self) -> bool:
        return True

    def history(self, streams: Streams | None) -> TrueHistory:
        if streams is None:
            return self._history(self.life.parameters(), None)
        return self._history(self.drawn(streams), streams)

    def drawn(self, streams: Streams) -> Parameters:
        return self.life.parameters(lambda name: streams.uniform(f"true {name}", 0))

    def example(self, best: TrueHistory) -> TrueHistory:
        """The best history, but with one replicate's luck, as an assessment would meet it."""
        return self._history(self.life.parameters(), Streams(0, 0, 1))

    def default_blim(self, best: TrueHistory) -> float:
        """One SSB for all replicates, as they all have the same unfished SSB."""
        return float(ssb_for_recruits(best.recruitment.curve, _BLIM_RECRUITS, self.life.unfished_ssb)[0])

    def check_index_at_age(self, estimator: str) -> None:
        if not self.life.index_at_age:
            raise InputError(
                f'estimator = "{estimator}" needs an index at age. Set index_at_age = true in '
                '[stock.life_history], or choose an estimator such as "shortcut".'
            )

    def check_observation(self, settings: ObservationSettings, best: TrueHistory) -> None:
        if settings.fleet_cv == "residuals" or settings.history == "observed":
            raise InputError(
                'a life history has no real data. Remove fleet_cv = "residuals" and history = "observed".'
            )
        super().check_observation(settings, best)

    def findings(self, best: TrueHistory) -> Iterator[Finding]:
        life = self.life
        if life.depletion is not None:
            yield from self._missed_depletion()
        if self.settings.blim is None and (share := self.default_blim(best) / life.unfished_ssb) < _LOW_BLIM:
            yield IMPLAUSIBLE.of(
                f"With steepness = {life.steepness}, recruitment hardly falls with SSB, so Blim is only "
                f"{share:.1%} of the unfished SSB and all risks will look small. Set operating_model.blim."
            )

    def _missed_depletion(self) -> Iterator[Finding]:
        life, streams = self.life, Streams(0, 0, _SAMPLE)
        ratio = self.history(streams).ssb[-1] / (self.drawn(streams)["depletion"] * life.unfished_ssb)
        for missed, cause in (
            (ratio < 1 - _MISS, "poor recruitment leaves SSB lower even with almost no fishing. Lower it"),
            (ratio > 1 + _MISS, "SSB stays higher even at max_fbar. Raise it, or lower selected_length"),
        ):
            if missed.mean() > _MOST_MISSED:
                yield HISTORY_DIFFERS.of(
                    f"About {missed.mean():.0%} of replicates miss depletion = {life.depletion}: {cause}."
                )

    def _history(self, given: Parameters, streams: Streams | None) -> TrueHistory:
        life, settings, kept = self.life, self.settings, len(self.observed.years)
        stock, growth = life.at_age(given, self.observed.structure)
        per_recruit = stock.spawners_per_recruit(0.0)
        model = settings.recruitment.models[0]
        curve = from_steepness(model, given["steepness"], life.unfished_ssb / per_recruit, per_recruit)
        recruitment = _recruitment(settings.recruitment, curve)
        errors = self._errors(recruitment, streams)
        fbar = self._fbar(stock, curve, streams)
        if "depletion" in given:
            fbar = self._depleting(fbar, given["depletion"], stock, curve, errors)
        numbers, ssb = _fished(stock, curve, life.unfished_ssb, fbar, errors)
        correction = recruitment.sigma**2 / 2 * settings.recruitment.bias_correction
        future = replace(stock, biology=with_m_shift(stock.biology, settings.m_shift))
        ages = len(stock.structure.ages)
        return TrueHistory(
            numbers[-kept:].copy(),
            np.broadcast_to(fbar[-kept:, None] * stock.selectivity, numbers[-kept:].shape),
            ssb[-kept:],
            _indices(self.observed, stock.biology),
            replace(recruitment, last_deviation=np.log(errors[-1, 0]) + correction),
            msy(future, curve),
            msy(future, recruitment.shifted_curve),
            None if settings.process_sd is None else np.full((ages - 1, 1), settings.process_sd),
            biology=_every_year(stock.biology, kept),
            growth=growth,
        )

    def _errors(self, recruitment: Recruitment, streams: Streams | None) -> np.ndarray:
        """What multiplies N, on (year, age, replicate). Without `process_sd` it has the first age alone."""
        years = self.observed.years[-1] - np.arange(self.life.history_years)[::-1]
        settings, sd = recruitment.settings, self.settings.process_sd
        if streams is None:
            mean = 1.0 if settings.bias_correction else np.exp(recruitment.sigma**2 / 2)
            return np.full((len(years), 1, 1), mean)
        unshifted = replace(recruitment, settings=settings.model_copy(update={"shift": 1.0}))
        recruits = unshifted.multipliers(years, streams)[:, None]
        if not sd:
            return recruits
        older = len(self.observed.structure.ages) - 1
        normals = np.array([streams.normal("process error", int(year), older) for year in years])
        return np.concatenate([recruits, np.exp(sd * normals)], axis=1)

    def _fbar(self, stock: PerRecruit, curve: np.ndarray, streams: Streams | None) -> np.ndarray:
        """`max_fbar` stands in for an Fcrash or an Fmsy that is higher, or that does not exist."""
        crash = f_crash(stock, curve, self.settings.max_fbar)
        luck = streams.uniform("fishing history", 0, 2) if streams else np.full((2, 1), 0.5)
        f_msy = np.fmin(msy(stock, curve).fbar, crash)
        return past_fbar(self.life.fishing_history, self.life.history_years, f_msy, crash, luck)

    def _depleting(
        self, fbar: np.ndarray, share: np.ndarray, stock: PerRecruit, curve: np.ndarray, errors: np.ndarray
    ) -> np.ndarray:
        """The multiple of `fbar` that ends at that share of the unfished SSB, or as near as it can."""
        unfished = self.life.unfished_ssb

        def scaled(log_factor: np.ndarray) -> np.ndarray:
            return np.minimum(fbar * np.exp(log_factor), self.settings.max_fbar)

        def too_low(log_factor: np.ndarray) -> np.ndarray:
            return _fished(stock, curve, unfished, scaled(log_factor), errors)[1][-1] > share * unfished

        return scaled(bisect(too_low, np.log(_LEAST_FACTOR), np.log(_MOST_FACTOR), steps=18))


def _fished(
    stock: PerRecruit, curve: np.ndarray, unfished_ssb: float, fbar: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """N and SSB in the years of `fbar`, which follow a year of unfished equilibrium."""
    biology, m = stock.biology, stock.biology.natural_mortality
    width = max(table.shape[-1] for table in (m, stock.selectivity, curve, fbar, errors))
    numbers, ssb = np.empty((len(fbar) + 1, len(m), width)), np.full((len(fbar) + 1, width), unfished_ssb)
    numbers[0] = expected_recruits(ssb[:1], curve) * np.exp(m - m.cumsum(axis=0))
    numbers[0, -1] /= -np.expm1(-m[-1])
    f = np.zeros_like(m)
    for t, error in enumerate(errors, 1):
        numbers[t] = survivors(numbers[t - 1], f, m, stock.structure.plus_group)
        numbers[t, :1] = expected_recruits(ssb[t - 1 : t], curve)
        numbers[t, : len(error)] *= error
        f = fbar[t - 1] * stock.selectivity
        ssb[t] = biology.ssb(numbers[t], f)
    return numbers[1:], ssb[1:]


def _recruitment(settings: RecruitmentSettings, curve: np.ndarray) -> Recruitment:
    sigma, rho = np.array([settings.sigma]), np.array([settings.rho])
    return Recruitment(settings, 1, curve, sigma, rho, np.empty((0, 1)), np.zeros(1))


def _every_year(biology: Schedules, years: int) -> Schedules:
    return biology.map(lambda table: np.broadcast_to(table, (years, *table.shape)))


def _indices(data: Data, biology: Schedules) -> Indices:
    """A survey on 1 January that misses some young fish, and the whole biomass at spawning time."""
    ages, count = data.structure.ages[:, None], len(data.series)
    selected = 1 / (1 + np.exp(ages[-1] / 10 - ages))
    catchability = np.where(data.surveyed[..., None], selected, np.nan)
    biomass_q = np.where(data.surveyed.any(axis=1, keepdims=True), np.nan, 1.0)
    seen = {
        data.fleets.index(SURVEY): BiomassSeen(selected, np.zeros_like(selected)),
        data.fleets.index(TOTAL_BIOMASS): BiomassSeen(np.ones_like(selected), biology.m_before_spawning),
    }
    effort, last = np.ones((count, len(data.years))), len(data.years) - 1
    return Indices(
        data.series,
        catchability,
        np.nan * catchability,
        biomass_q,
        np.nan * biomass_q,
        effort,
        last,
        seen,
    )


def _without_data(life: LifeHistory, stock: "Preparation") -> Data:
    structure = life.age_structure(stock.plus_age, stock.fbar_ages)
    count = life.observed_years or min(_USUAL_YEARS, life.history_years)
    last = max(_LAST_YEAR, life.history_years) if stock.last_year is None else stock.last_year
    if last < count:
        raise InputError(f"last_year = {last} leaves no room for {count} observed years. Raise it.")
    biology = life.at_age(life.parameters(), structure)[0].biology
    spawning = float(biology.m_before_spawning[0, 0])
    times = {SURVEY: 0.0, TOTAL_BIOMASS: spawning} | ({SURVEY_AT_AGE: 0.0} if life.index_at_age else {})
    fleets, ages = len(times), len(structure.ages)
    return Data(
        structure,
        np.arange(last - count, last) + 1,
        _every_year(biology, count),
        np.full((count, ages, 1), np.nan),
        tuple(Series(name, "survey", time, time) for name, time in times.items()),
        np.full((fleets, count, ages, 1), np.nan),
        np.full((fleets, count, 1), np.nan),
        np.ones((fleets, count, 1)),
        np.array([[name == SURVEY_AT_AGE] * ages for name in times]),
    )


def _for_life_history(settings: OperatingModelSettings) -> OperatingModelSettings:
    """Without the settings that need a real history. The scenario's check of its settings names them."""
    given = settings.recruitment
    if len(given.models) > 1 or given.models == ["lognormal"] or given.rho == "fitted":
        raise InputError(
            "A life history has no recruits to fit a curve to. In [operating_model.recruitment], give one "
            'model ("beverton-holt", "ricker" or "segmented"), and a number for rho.'
        )
    used = given.model_dump(include={"model", "sigma", "rho", "bias_correction", "shift", "shift_year"})
    recruitment = RecruitmentSettings(**used)
    return settings.model_copy(update={"source": None, "overexploitation": 1.0, "recruitment": recruitment})


def _warn_of_millimetres(life: LifeHistory) -> None:
    linf, k = life.ends("linf")[0], life.ends("k")[0]
    if linf > _LARGE_LINF or k * linf**2 > _FAST_GROWTH:
        IMPLAUSIBLE.warn(
            f"linf = {life.linf} cm with k = {life.k} suits only the largest fish, such as tunas and sharks. "
            "Check that the lengths are in cm, not in mm. Weights and natural mortality depend on the unit."
        )
