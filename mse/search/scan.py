"""The operating model projected for a long time at each of many target Fs, as EqSim does."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from mse.operating.dynamics.future import recent_f, window
from mse.operating.model import OperatingModel
from mse.operating.streams import CHUNK, Streams, stationary_errors
from mse.settings import CV, Correlation, NonNegative, Settings
from mse_kernels.lanes import LANES
from mse_kernels.population import survivors
from mse_kernels.scan import project

# Wide, since the kernel keeps its own state in cache, and the draws cost Python's time for each year.
_BLOCK = 15 * CHUNK
MAX_YEARS = 5000


class ScanSettings(Settings):
    """The long-term projections that give the stochastic reference points."""

    grid: Annotated[list[NonNegative], Field(min_length=3, max_length=1000)] | None = None
    """The target mean Fs, per year, from the lowest. None chooses a grid that suits the stock."""
    btrigger: NonNegative | None = None
    """The SSB in tonnes below which a second scan reduces F. None or 0 leaves that scan out."""
    ssb_basis: Literal["spawning", "last-assessed"] = "spawning"
    """Which SSB is compared with Btrigger: this year's at spawning time, or last year's."""
    f_cv: CV = 0.212
    """The SD of each year's new error in ln F."""
    f_phi: Correlation = 0.423
    """The correlation of the error in ln F from one year to the next."""
    ssb_cv: CV = 0.0
    """The SD of each year's new error in the ln SSB that is compared with Btrigger."""
    ssb_phi: Correlation = 0.0
    """The correlation of the error in ln SSB from one year to the next."""
    yield_of: Literal["landings", "catch"] = "landings"
    """What the stochastic points maximise. With `catch`, their curve of landings holds the catch."""
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] = 200
    """The number of years projected. If it is not given, it is raised for a stock that settles slowly."""
    kept_years: Annotated[int, Field(ge=1)] = 50
    """The number of last years from which the points are computed."""
    replicates: Annotated[int, Field(ge=1)] = 1000
    """The number of replicates at each F."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The random seed."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kept_years > self.years:
            raise ValueError(f"kept_years = {self.kept_years} is more than years = {self.years}. Lower it")
        if self.grid and not (np.diff(self.grid) > 0).all():
            raise ValueError("grid does not rise. List each F once, from the lowest")
        return self

    @property
    def triggers(self) -> list[float]:
        """Each rule's Btrigger. A trigger of 0 leaves F constant."""
        return [0.0, self.btrigger] if self.btrigger else [0.0]


class Block(NamedTuple):
    """What the kernel needs of a block of replicates, in its order."""

    first_numbers: np.ndarray
    last_f: np.ndarray
    last_ssb: np.ndarray
    curve: np.ndarray
    biology_pool: np.ndarray
    selectivity_pool: np.ndarray
    biology_pick: np.ndarray
    selectivity_pick: np.ndarray
    recruit_multiplier: np.ndarray
    f_error: np.ndarray
    ssb_error: np.ndarray

    def last(self, years: int) -> "Block":
        """The same start, followed by the draws of the last years only."""
        yearly = self._fields.index("biology_pick")
        return Block(*self[:yearly], *(draws[-years:] for draws in self[yearly:]))


class _AllYearsAtOnce(Streams):
    """Draws all years at once, as seeding a generator each year takes longer than the projection."""

    def __init__(self, streams: Streams, years: np.ndarray) -> None:
        super().__init__(streams.seed, streams.first, streams.replicates)
        self._first_year, self._years = int(years[0]), len(years)

    def normal(self, process: str, year: int, *shape: int) -> np.ndarray:
        return super().normal(process, 0, self._years, *shape)[year - self._first_year]

    def uniform(self, process: str, year: int, *shape: int) -> np.ndarray:
        return super().uniform(process, 0, self._years, *shape)[year - self._first_year]


def block_of(model: OperatingModel, settings: ScanSettings, first: int, replicates: int) -> Block:
    """The kernel's inputs. Each replicate has the same start as in a run with the same seed."""
    years = model.years[-1] + 1 + np.arange(settings.years)
    streams = Streams(settings.seed, first, replicates)
    start, draws = model.history(streams), _AllYearsAtOnce(streams, years)
    past, structure, given = model.observed_in(start), model.structure, model.settings
    mean = model.future_stock(start)

    biology, selectivity = mean.biology.map(lambda table: table[None]), mean.selectivity[None]
    if given.future_biology == "resampled":
        biology = past.biology[window(past.years, given, "biology_years")]
        biology = start.survival.equivalent(biology, structure)
    if given.future_selectivity == "resampled":
        f = recent_f(past, start.f, given)
        selectivity = np.array([structure.selectivity(year, f.mean(axis=0)) for year in f])
    m, (mature_weight, f_before, m_before) = biology.natural_mortality, biology.spawning
    spawning_weight = mature_weight * np.exp(-m * m_before)
    weight = biology.landed_weight if settings.yield_of == "landings" else biology.catch_weight
    tables = np.array(np.broadcast_arrays(m, weight, f_before, spawning_weight))

    def picks(process: str, count: int) -> np.ndarray:
        if count == 1:
            return np.zeros((len(years), 1))
        return np.array([draws.pick(process, int(year), count) for year in years], float)

    numbers = survivors(
        start.numbers[-1], start.f[-1], past.biology.natural_mortality[-1], structure.plus_group
    )
    numbers[0] = start.numbers[-1, 0]
    if (gain := start.survival.gain) is not None:  # the weights hold all that a fish has gained so far
        numbers[1:] *= np.exp(gain) / start.survival.lifetime_gain[1:]
    return Block(
        numbers,
        start.f[-1],
        start.ssb[-max(start.recruitment.lag, 1) :],
        start.recruitment.curve,
        tables.swapaxes(1, 2),
        selectivity.swapaxes(0, 1),
        picks("biology year", len(m)),
        picks("selectivity year", len(selectivity)),
        start.recruitment.multipliers(years, draws),
        stationary_errors(draws, "shortcut F", years, settings.f_cv, settings.f_phi),
        stationary_errors(draws, "shortcut SSB", years, settings.ssb_cv, settings.ssb_phi),
    )


def scan(
    model: OperatingModel,
    settings: ScanSettings,
    grid: np.ndarray,
    triggers: list[float],
    late_start: int = 0,
) -> list[np.ndarray]:
    """Landings, SSB and realised mean F, each on (trigger, F, kept year, replicate).

    A trigger of 0 leaves F constant. `late_start` skips that many years of the draws.
    """
    targets = np.tile(grid, len(triggers))[:, None], np.repeat(triggers, len(grid))[:, None]
    options = (
        model.structure.plus_group,
        model.best.recruitment.lag,
        float(model.settings.max_fbar),
        # Where replicates have their own biology, any of them may be fished before spawning.
        model.best.biology is not None or bool(model.observed.biology.f_before_spawning.any()),
        settings.ssb_basis == "last-assessed",
    )
    kept = np.zeros((settings.kept_years, 1))
    parts = []
    for first in range(0, settings.replicates, _BLOCK):
        count = min(_BLOCK, settings.replicates - first)
        block = block_of(model, settings, first, -(-count // LANES) * LANES).last(settings.years - late_start)
        parts.append([values[..., :count] for values in project(*targets, *block, kept, *options)])
    shape = (len(triggers), len(grid), settings.kept_years, settings.replicates)
    joined = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
    return [values.reshape(shape) for values in joined]
