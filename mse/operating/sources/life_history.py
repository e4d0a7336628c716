"""A history from growth and maturity alone. Each replicate's past is simulated from an unfished stock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from mse.assessment.data import Data
from mse.assessment.series import Series
from mse.errors import InputError
from mse.findings import APPROXIMATE, HISTORY_DIFFERS, IMPLAUSIBLE, Finding
from mse.operating.dynamics.recruitment import Recruitment, RecruitmentSettings
from mse.operating.history import TrueHistory
from mse.operating.observation.indices import BiomassSeen, Indices
from mse.operating.observation.settings import ObservationSettings
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.base import Source
from mse.operating.sources.fishing_histories import past_fbar
from mse.operating.sources.life_stock import LifeStock, f_msy_and_crash, life_stock
from mse.operating.streams import Streams
from mse.operating.view import implied_catch
from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from mse.population.life_history import LifeHistory, Parameters
from mse.population.per_recruit import PerRecruit
from mse.population.stock_recruitment import bisect, msy, ssb_for_recruits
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
# A young plus group is warned of if it moves an MSY point by more than this share.
_MOST_MOVED = 0.05
# So it is if a rule reads lengths, and the group holds more than this share of the fish caught.
_MOST_IN_GROUP = 0.15
# Few fish pass this Linf in cm, or this k Linf^2, which is Pauly and Munro's growth performance of 4.
_LARGE_LINF, _FAST_GROWTH = 250, 1e4


@dataclass(frozen=True, kw_only=True)
class LifeSource(Source):
    """It has no real data. Its best history has the middle of each range, and average recruitment."""

    has_data: ClassVar[bool] = False

    life: LifeHistory
    all_ages: AgeStructure
    """The modelled ages, with any older ones that a young plus group stands for."""

    @classmethod
    def of(cls, life: LifeHistory, stock: "Preparation", settings: OperatingModelSettings) -> Self:
        _warn_of_millimetres(life)
        settings = _for_life_history(settings)
        structure = all_ages = life.age_structure(stock.plus_age, stock.fbar_ages)
        if structure.ages[-1] < life.grown_age:
            all_ages = life.ages_up_to(life.grown_age, stock.fbar_ages)
        middle = life_stock(life, life.parameters(), all_ages, structure, settings)
        data = _without_data(life, middle.per_recruit, stock.last_year)
        missing = np.isnan(data.catch_numbers[..., 0])
        return cls(settings=settings, observed=data, missing_catches=missing, life=life, all_ages=all_ages)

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

    def check_lengths(self, best: TrueHistory) -> None:
        caught = implied_catch(self.observed, best.numbers, best.f).sum(axis=(0, 2))
        if self._has_young_plus_group and (share := caught[-1] / caught.sum()) > _MOST_IN_GROUP:
            APPROXIMATE.warn(
                f"With plus_age = {len(caught)}, {share:.0%} of the fish caught are in the plus group, which "
                "has one length. So the mean length hardly shows F, and a rule that reads it gives other "
                f"advice. Raise plus_age towards its default of {self.life.grown_age}."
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
        if self._has_young_plus_group:
            yield from self._moved_points()
        if self.settings.blim is None and (share := self.default_blim(best) / life.unfished_ssb) < _LOW_BLIM:
            yield IMPLAUSIBLE.of(
                f"With steepness = {life.steepness}, recruitment hardly falls with SSB, so Blim is only "
                f"{share:.1%} of the unfished SSB and all risks will look small. Set operating_model.blim."
            )

    @property
    def _has_young_plus_group(self) -> bool:
        return len(self.observed.structure.ages) < len(self.all_ages.ages)

    def _moved_points(self) -> Iterator[Finding]:
        """What a young plus group still changes, in the typical replicate."""
        life, structure = self.life, self.observed.structure
        if self.settings.predation:
            yield APPROXIMATE.of(
                f"With plus_age = {structure.ages[-1]}, the plus group's M allows for its growth, but "
                "predation replaces that M. So its fish stop growing in the projection. Remove plus_age."
            )
            return
        ours, whole = (
            life_stock(life, life.parameters(), self.all_ages, ages, self.settings)
            for ages in (structure, self.all_ages)
        )
        found, wanted = (np.ravel(msy(one.future, one.curve)) for one in (ours, whole))
        fbar, landings, ssb, _ = found / wanted - 1
        if max(abs(landings), abs(fbar), abs(ssb)) > _MOST_MOVED:
            first, last = structure.ages[structure.fbar][[0, -1]]
            other_ages = f", and mean F now covers only ages {first} to {last}"
            yield APPROXIMATE.of(
                f"plus_age = {structure.ages[-1]} puts fish that still grow into one group"
                f"{'' if structure.fbar == self.all_ages.fbar else other_ages}. Compared with the default of "
                f"{life.grown_age}, that changes MSY by {landings:+.0%}, Fmsy by {fbar:+.0%} and Bmsy by "
                f"{ssb:+.0%}. Raise plus_age."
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
        built = life_stock(life, given, self.all_ages, self.observed.structure, settings)
        stock, curve = built.per_recruit, built.curve
        recruitment = _recruitment(settings.recruitment, curve)
        errors = self._errors(recruitment, built, streams)
        fbar = self._fbar(stock, curve, streams)
        if "depletion" in given:
            fbar = self._depleting(fbar, given["depletion"], stock, curve, errors)
        numbers, ssb = _fished(stock, curve, life.unfished_ssb, fbar, errors)
        correction = recruitment.sigma**2 / 2 * settings.recruitment.curve_is_mean
        future = built.future
        return TrueHistory(
            numbers[-kept:].copy(),
            np.broadcast_to(fbar[-kept:, None] * stock.selectivity, numbers[-kept:].shape),
            ssb[-kept:],
            _indices(self.observed, stock.biology, built.surveyed),
            replace(recruitment, last_deviation=np.log(errors[-1, 0]) + correction),
            msy(future, curve),
            msy(future, recruitment.shifted_curve),
            built.survival,
            built.process_sd,
            biology=_every_year(stock.biology, kept),
            growth=built.growth,
        )

    def _errors(self, recruitment: Recruitment, built: LifeStock, streams: Streams | None) -> np.ndarray:
        """What multiplies N, on (year, age, replicate). Without `process_sd` it has the first age alone."""
        years = self.observed.years[-1] - np.arange(self.life.history_years)[::-1]
        settings, sd = recruitment.settings, built.process_sd
        if streams is None:
            mean = 1.0 if settings.curve_is_mean else np.exp(recruitment.sigma**2 / 2)
            return np.full((len(years), 1, 1), mean)
        unshifted = replace(recruitment, settings=settings.model_copy(update={"shift": 1.0}))
        recruits = unshifted.multipliers(years, streams)[:, None]
        if sd is None or not sd.any():
            return recruits
        normals = np.array([streams.normal("process error", int(year), len(sd)) for year in years])
        return np.concatenate([recruits, built.survival.error(sd, normals)], axis=1)

    def _fbar(self, stock: PerRecruit, curve: np.ndarray, streams: Streams | None) -> np.ndarray:
        f_msy, crash = f_msy_and_crash(stock, curve, self.settings.max_fbar)
        luck = streams.uniform("fishing history", 0, 2) if streams else np.full((2, 1), 0.5)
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
    return Recruitment(settings, 1, curve, sigma, rho, np.empty((0, 1)), np.zeros(1), sigma)


def _every_year(biology: Schedules, years: int) -> Schedules:
    return biology.map(lambda table: np.broadcast_to(table, (years, *table.shape)))


def _indices(data: Data, biology: Schedules, selected: np.ndarray) -> Indices:
    """A survey on 1 January that misses some young fish, and the whole biomass at spawning time."""
    catchability = np.where(data.surveyed[..., None], selected, np.nan)
    biomass_q = np.where(data.surveyed.any(axis=1, keepdims=True), np.nan, 1.0)
    seen = {
        data.fleets.index(SURVEY): BiomassSeen(selected, np.zeros_like(selected)),
        data.fleets.index(TOTAL_BIOMASS): BiomassSeen(np.ones_like(selected), biology.m_before_spawning),
    }
    effort, last = np.ones((len(data.series), len(data.years))), len(data.years) - 1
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


def _without_data(life: LifeHistory, stock: PerRecruit, last_year: int | None) -> Data:
    structure, biology = stock.structure, stock.biology
    count = life.observed_years or min(_USUAL_YEARS, life.history_years)
    last = max(_LAST_YEAR, life.history_years) if last_year is None else last_year
    if last < count:
        raise InputError(f"last_year = {last} leaves no room for {count} observed years. Raise it.")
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
