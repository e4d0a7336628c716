"""The operating model, and the true history of each replicate."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.assessment.catchability import fit_catchability, yearly_log_q
from mse.assessment.data import Data, Estimate
from mse.assessment.vpa.closures import ThroughClosures
from mse.assessment.vpa.methods import TUNING_METHODS, has_slid
from mse.errors import InputError, warn
from mse.operating.dynamics.future import future_stock, mean_stock
from mse.operating.dynamics.predation import Predation, read_predation
from mse.operating.dynamics.recruitment import Recruitment, fit_recruitment
from mse.operating.observation.indices import Fleets, fit_fleets
from mse.operating.settings import OperatingModelSettings
from mse.operating.sources.given_growth import given_growth
from mse.operating.streams import Streams
from mse.population.ages import AgeStructure
from mse.population.biology import Biology
from mse.population.growth import Growth
from mse.population.stock_recruitment import Equilibrium, msy
from mse_kernels.population import survivors

if TYPE_CHECKING:  # SAM's kernels are loaded only where SAM is used
    from mse.assessment.sam.simulation import ObservationModel
    from mse.operating.sources.sam_truth import SamTruth


@dataclass(frozen=True)
class TrueHistory:
    """A true history on (year, age, replicate), and all that is fitted to it."""

    numbers: np.ndarray
    f: np.ndarray
    ssb: np.ndarray
    fleets: Fleets
    recruitment: Recruitment
    msy_before_shift: Equilibrium
    """Of the projected stock, before any shift in recruitment."""
    shifted_msy: Equilibrium
    process_sd: np.ndarray | None = None
    """The SD of ln N about its survivors, at each age but the first."""
    next_numbers: np.ndarray | None = None
    """N in the first projected year, where a survey of that year lets the fit estimate it."""
    observations: "ObservationModel | None" = None
    """How a SAM fit says that the stock is observed."""
    biology: Biology | None = None
    """On (year, age, replicate), if it does not come from the stock's files."""
    growth: Growth | None = None


def assess_history(settings: OperatingModelSettings, data: Data, **changes: Any) -> Estimate:
    """The assessment that `source` names, with `changes` to its settings."""
    options, years = settings.assessment.model_copy(update=changes), len(data.years)
    tuning = TUNING_METHODS[str(settings.source)](options, data.structure, data.surveyed, years)
    return ThroughClosures(tuning, years)(data)


@dataclass(frozen=True)
class Conditioning:
    """What a true history is made from. Its settings have `source` and `rebuild` filled in."""

    settings: OperatingModelSettings
    observed: Data
    """The stock's real data, NaN where it has none."""
    estimate: Estimate
    supplied_q: np.ndarray | None
    draws: Estimate | None
    """The user's N and F for the last years, on (year, age, draw)."""
    goes_past_catches: bool
    """Whether the files have an index or F after the last catches, used or not."""
    missing_catches: np.ndarray
    """On (year, age): where the files have no catch, so that `observed` has a stand-in or NaN."""
    sam: "SamTruth | None" = None
    next_year: Data | None = None
    """The real indices and biology of the first projected year, if the SAM fit has used them."""
    reported: dict[str, np.ndarray] = field(default_factory=dict)
    """The owners' summary and the reported catches by year, where the files have them."""

    def history(self, streams: Streams | None) -> TrueHistory:
        """The best estimate or, given streams, each replicate's own history."""
        settings, data = self.settings, self.observed
        process_sd = next_numbers = observations = None
        if self.sam:
            numbers, f, process_sd, observations = self.sam.draw(streams)
            end = len(data.years)
            next_numbers, next_f = (numbers[end], f[end]) if self.next_year else (None, None)
            numbers, f = numbers[:end], f[:end]
            # The fit has the catchabilities, so these serve only to say which fleets give an index.
            fleets = fit_fleets(data, self.estimate.stock_numbers, self.estimate.fishing_mortality, None)
        else:
            numbers, f = self._numbers_and_f(streams)
            fleets = fit_fleets(data, numbers, f, self.supplied_q)
        if settings.process_sd is not None:
            process_sd = np.full((len(data.structure.ages) - 1, 1), settings.process_sd)
        scale = settings.overexploitation
        fleets = replace(fleets, effort=np.where(fleets.is_survey, 1.0, scale)[:, None] * fleets.effort)
        f = scale * f
        if settings.rebuild:
            numbers = numbers.copy()
            for t in range(1, len(numbers)):
                m = data.biology.natural_mortality[t - 1]
                numbers[t, 1:] = survivors(numbers[t - 1], f[t - 1], m, data.structure.plus_group)[1:]
        stock, ssb = mean_stock(data, f, settings), data.biology.ssb_by_year(numbers, f)
        first_age, unfished = int(data.structure.ages[0]), stock.spawners_per_recruit(0.0)
        years, spawners, recruits = data.years, ssb, numbers[:, 0]
        if self.next_year and next_numbers is not None and next_f is not None:
            years, recruits = np.append(years, years[-1] + 1), np.vstack([recruits, next_numbers[0]])
            spawners = np.vstack([ssb, self.next_year.biology[0].ssb(next_numbers, next_f)])
        recruitment = fit_recruitment(
            settings.recruitment, years, first_age, spawners, recruits, unfished, streams
        )
        future = future_stock(data, f, settings)
        with np.errstate(invalid="ignore"):
            before = msy(future, recruitment.curve)
            shifted = before if settings.recruitment.shift == 1 else msy(future, recruitment.shifted_curve)
        fitted = (fleets, recruitment, before, shifted, process_sd, next_numbers, observations)
        return TrueHistory(numbers, f, ssb, *fitted, growth=self._growth)

    @cached_property
    def _growth(self) -> Growth | None:
        given = self.settings.growth
        return given_growth({str(name): given[name] for name in given}, self.observed) if given else None

    @property
    def varies(self) -> bool:
        recruitment = self.settings.recruitment
        uncertain_state = self.draws is not None or self.settings.start == "bootstrap"
        uncertain_state |= bool(self.sam and self.sam.drawn_from)
        return uncertain_state or recruitment.bootstrap or len(recruitment.models) > 1

    def _numbers_and_f(self, streams: Streams | None) -> tuple[np.ndarray, np.ndarray]:
        numbers, f = self.estimate.stock_numbers, self.estimate.fishing_mortality
        if streams and self.draws:
            drawn = (streams.first + np.arange(streams.replicates)) % self.draws.stock_numbers.shape[-1]
            numbers, f = (table.repeat(streams.replicates, axis=-1) for table in (numbers, f))
            last_years = slice(-len(self.draws.stock_numbers), None)
            numbers[last_years] = self.draws.stock_numbers[..., drawn]
            f[last_years] = self.draws.fishing_mortality[..., drawn]
        elif streams and self.settings.start == "bootstrap":
            refit = self._bootstrap(streams)
            failed = refit.failed | has_slid(refit, self.observed)
            numbers = np.where(failed, numbers, refit.stock_numbers)
            f = np.where(failed, f, refit.fishing_mortality)
        return numbers, f

    def _bootstrap(self, streams: Streams) -> Estimate:
        """The assessment of indices whose residuals are resampled within each fleet and age."""
        data, estimate, years = self.observed, self.estimate, len(self.observed.years)
        method = TUNING_METHODS[str(self.settings.source)]
        tuning = method(self.settings.assessment, data.structure, data.surveyed, years)
        log_q = yearly_log_q(data, estimate.stock_numbers, estimate.fishing_mortality, tuning.timed)[..., 0]
        weights = tuning.year_weights(years)
        residuals = fit_catchability(log_q, weights).residuals
        data = data.map(lambda table: table.repeat(streams.replicates, axis=-1))
        for fleet, age in zip(tuning.series_fleet, tuning.series_age, strict=True):
            series = residuals[fleet, :, age]
            if (pool := series[np.isfinite(series) & (weights > 0)]).size:
                picks = streams.pick(f"residuals of fleet {fleet}", int(age), pool.size, years)
                data.fleet_catch[fleet, :, age] *= np.exp(pool[picks] - series[:, None])
        return assess_history(self.settings, data)


@dataclass(frozen=True)
class OperatingModel:
    conditioning: Conditioning
    best: TrueHistory
    blim: float
    predation: Predation | None = None
    in_doubt: bool = False
    """Whether a fault of the history has been warned of."""

    @property
    def settings(self) -> OperatingModelSettings:
        return self.conditioning.settings

    @property
    def observed(self) -> Data:
        return self.conditioning.observed

    @property
    def structure(self) -> AgeStructure:
        return self.observed.structure

    @property
    def years(self) -> np.ndarray:
        return self.observed.years

    @property
    def growth(self) -> Growth | None:
        """That of the best history, or None if it is unknown. `history` has each replicate's own."""
        return self.best.growth

    @property
    def is_simulated(self) -> bool:
        """Whether the history comes from a life history, and not from a real stock's files."""
        return self.best.biology is not None

    def example(self) -> "OperatingModel":
        example = getattr(self.conditioning, "example", None)
        return replace(self, best=example()) if example else self

    def check_index_at_age(self, estimator: str) -> None:
        if self.is_simulated and not self.best.fleets.surveyed.any():
            raise InputError(
                f'estimator = "{estimator}" needs an index at age. Set index_at_age = true in '
                '[stock.life_history], or choose an estimator such as "shortcut".'
            )

    def observed_in(self, past: TrueHistory) -> Data:
        """The real data, with the biology of these replicates."""
        return self.observed if past.biology is None else replace(self.observed, biology=past.biology)

    def history(self, streams: Streams) -> TrueHistory:
        """The history of a block, made once for all its procedures."""
        if not self.conditioning.varies:
            return self.best
        return streams.shared(self, lambda: self.conditioning.history(streams))


def best_model(conditioning: Conditioning) -> OperatingModel:
    best, blim = conditioning.history(None), conditioning.settings.blim
    if predation := read_predation(conditioning.settings, conditioning.observed.structure):
        warn(
            "The true MSY points cannot follow an M that depends on density. "
            "So f_msy, ssb_msy, msy and the criteria that use them are NaN."
        )
    return OperatingModel(conditioning, best, float(best.ssb.min()) if blim is None else blim, predation)
