"""What a life history gives on the modelled ages. It hardly depends on where the plus group starts."""

from dataclasses import dataclass, replace

import numpy as np

from mse.operating.dynamics.survival import Survival
from mse.operating.settings import OperatingModelSettings
from mse.population.ages import AgeStructure
from mse.population.growth import Growth
from mse.population.life_history import LifeHistory, Parameters
from mse.population.per_recruit import PerRecruit
from mse.population.plus_group import Grouped, ending_in, grouped, with_mean_of_oldest
from mse.population.stock_recruitment import bisect, f_crash, from_steepness, msy

# A shift in M can leave a stock with no Fmsy above 0.
_LEAST_F = 0.01
_WIDEST_LOG_SHIFT = 4.0


@dataclass(frozen=True)
class LifeStock:
    per_recruit: PerRecruit
    survival: Survival
    curve: np.ndarray
    growth: Growth
    surveyed: np.ndarray
    """The survey's selectivity."""
    process_sd: np.ndarray | None

    @property
    def future(self) -> PerRecruit:
        return self.survival.stock(self.per_recruit)


def life_stock(
    life: LifeHistory,
    given: Parameters,
    all_ages: AgeStructure,
    structure: AgeStructure,
    settings: OperatingModelSettings,
) -> LifeStock:
    """On `structure`, whose plus group stands for any further ages of `all_ages`."""
    whole, growth = life.at_age(given, all_ages)
    unfished, model = whole.spawners_per_recruit(0.0), settings.recruitment.models[0]
    curve = from_steepness(model, given["steepness"], life.unfished_ssb / unfished, unfished)
    group = Grouped(whole, np.ones((1, 1)), np.ones((1, 1)))
    ages, m_shift = len(structure.ages), np.array([[settings.m_shift]])
    if ages < len(all_ages.ages):
        group = grouped(whole, structure, f_msy_and_crash(whole, curve, settings.max_fbar)[0])
        if settings.m_shift != 1:
            m_shift = _shift_by_age(group.stock, Survival(m_shift).stock(whole), curve, settings)
    surveyed = 1 / (1 + np.exp(life.grown_age / 10 - all_ages.ages[:, None]))
    process_sd = None
    if settings.process_sd is not None:
        process_sd = np.full((ages - 1, group.biomass_shares.shape[-1]), settings.process_sd)
        # Each age in the plus group would have its own error, and those partly cancel.
        process_sd[-1] *= np.sqrt(np.square(group.biomass_shares).sum(axis=0))
    return LifeStock(
        group.stock,
        Survival(m_shift, np.zeros((ages - 1, 1)) if settings.process_bias_correction else None),
        curve,
        replace(growth, lengths=with_mean_of_oldest(growth.lengths, group.catch_shares)),
        with_mean_of_oldest(surveyed, group.biomass_shares),
        process_sd,
    )


def _shift_by_age(
    stock: PerRecruit, shifted: PerRecruit, curve: np.ndarray, settings: OperatingModelSettings
) -> np.ndarray:
    """A young plus group's M is net of growth. Its own shift gives the SSB of `shifted` at Fmsy."""
    fbar = np.maximum(f_msy_and_crash(shifted, curve, settings.max_fbar)[0], _LEAST_F)
    wanted = grouped(shifted, stock.structure, fbar).stock.spawners_per_recruit(fbar)
    younger = np.full((len(stock.structure.ages) - 1, 1), settings.m_shift)

    def too_low(log_shift: np.ndarray) -> np.ndarray:
        return (
            Survival(ending_in(younger, np.exp(log_shift))).stock(stock).spawners_per_recruit(fbar) > wanted
        )

    return ending_in(younger, np.exp(bisect(too_low, -_WIDEST_LOG_SHIFT, _WIDEST_LOG_SHIFT)))


def f_msy_and_crash(stock: PerRecruit, curve: np.ndarray, highest: float) -> tuple[np.ndarray, np.ndarray]:
    """`highest` stands in for an Fcrash or an Fmsy that is higher, or that does not exist."""
    crash = f_crash(stock, curve, highest)
    return np.fmin(msy(stock, curve).fbar, crash), crash
