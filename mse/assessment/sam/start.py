"""Where the search for SAM's parameters starts, and the bounds within which it stays."""

import numpy as np

from mse.assessment.laplace.problem import Point, Problem
from mse.assessment.sam import config as codes
from mse.assessment.sam.config import PARAMETERS, Config
from mse.assessment.sam.inputs import SamInputs
from mse_kernels.lanes import LANES

# SAM bounds only sigmaObsParUS. The others stop a variance that tends to 0, or a correlation that tends to 0
# or 1.
_LIMITS = {"sigmaObsParUS": (-10.0, 10.0), "transfIRARdist": (-8.0, 3.5)}
LOG_SDS = ("logSdLogFsta", "logSdLogN", "logSdLogObs")
LEAST_SD = 5e-4
# The last year's F of the cohort analyses that give the starts.
_TERMINAL_F = np.geomspace(0.1, 0.9, 4)
# Where each start puts the break of a hockey stick, among the years' SSBs.
_BREAKS = np.linspace(0.1, 0.9, LANES)


def default_start(config: Config) -> np.ndarray:
    """SAM's own, but for the hockey stick, which it starts from the data."""
    return np.array([PARAMETERS[name][0] for name, places in config.parameters.items() for _ in places])


def default_bounds(config: Config, least_sd: float = LEAST_SD, most_rho: float = 0.99999) -> np.ndarray:
    """On (2, parameter)."""
    limits = _LIMITS | dict.fromkeys((*LOG_SDS, "logXtraSd"), (np.log(least_sd), np.inf))
    limits["itrans_rho"] = (-np.arctanh(most_rho), np.arctanh(most_rho))
    return np.array(
        [limits.get(name, (-np.inf, np.inf)) for name, places in config.parameters.items() for _ in places]
    ).T


def unseen_cohorts(config: Config, inputs: SamInputs) -> tuple[int, ...]:
    """The places of the first year's ages whose cohorts are not observed before the plus group."""
    seen = np.isfinite(inputs.observed[..., 0])
    seen[0] &= np.array(config.f_states) >= 0
    seen = seen[[fleet.index_of is None for fleet in config.fleets]].any(axis=0)
    seen[1:, -1] &= not config.fleets[0].plus_group
    return tuple(age for age in range(1, len(config.ages)) if not seen.diagonal(age).any())


def cold_starts(config: Config, inputs: SamInputs, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """A start for each lane: a rough cohort analysis, the catchabilities it implies, and jittered SDs."""
    states = _cohort_analysis(config, inputs, np.resize(_TERMINAL_F, LANES))
    parameters, places = np.tile(default_start(config)[:, None], LANES), config.parameters
    parameters[places["logSdLogFsta"]], parameters[places["logSdLogN"][1:]] = -1.4, -1.7
    parameters[places["logSdLogObs"]] = -0.8
    jittered = [place for name in (*LOG_SDS, "itrans_rho") for place in places[name]]
    jitter = np.random.default_rng(0).uniform(-0.6, 0.6, (len(jittered), LANES))
    parameters[jittered, len(_TERMINAL_F) :] += jitter[:, len(_TERMINAL_F) :]

    values = problem.report(Point(parameters, states, np.empty(0))).values
    for key, place in enumerate(places["logFpar"]):
        cells = [
            (n, age)
            for n, fleet in enumerate(config.fleets)
            for age in fleet.ages
            if fleet.catchability[age] == key
        ]
        residuals = np.concatenate([inputs.observed[n, :, age] - values[n, age] for n, age in cells])
        known = np.isfinite(residuals)
        parameters[place] += np.where(known, residuals, 0).sum(axis=0) / known.sum(axis=0).clip(min=1)
    for n, fleet in enumerate(config.fleets[1:], 1):
        # With q = 1 an index can lie far from the start. A wide SD keeps it from tearing the states apart.
        for age in fleet.ages_without_q:
            misfit = np.log(np.abs(inputs.observed[n, :, age] - values[n, age]))
            place = places["logSdLogObs"][fleet.sd[age]]
            parameters[place] = np.fmax(parameters[place], np.nanmedian(misfit, axis=0))
    if config.recruitment != codes.RANDOM_WALK:
        parameters[places["rec_pars"]] = _recruitment(config, states[:, config.f_count], values["ssb"])
    return parameters, states


def _recruitment(config: Config, log_recruits: np.ndarray, log_ssb: np.ndarray) -> np.ndarray:
    """A curve that passes through the middle of the data, and bends there."""
    level, middle = log_recruits.mean(axis=0), np.nanmedian(log_ssb, axis=0)
    curves = {
        codes.RICKER: [level - middle + 1, -middle],
        codes.BEVERTON_HOLT: [level - middle + np.log(3), np.log(2) - middle],
        codes.HOCKEY_STICK: [level, np.nanquantile(log_ssb, _BREAKS, axis=0).diagonal()],
    }
    return np.array(curves.get(config.recruitment, [level]))


def _cohort_analysis(config: Config, inputs: SamInputs, terminal_f: np.ndarray) -> np.ndarray:
    """States by Pope's equation.

    Gaps in the catch are interpolated, and an age never caught gets a tiny catch.
    """
    logs, m = inputs.observed[0, ..., 0], inputs.biology.natural_mortality
    years = np.arange(len(logs))
    catch = np.full((*logs.shape, 1), np.exp(np.nanmin(logs)))
    for age, known in enumerate(np.isfinite(logs).T):
        if known.any():
            catch[:, age, 0] = np.exp(np.interp(years, years[known], logs[known, age]))
    f = np.broadcast_to(terminal_f, (*logs.shape, len(terminal_f))).copy()
    young = slice(max(0, len(config.ages) - 1 - config.fleets[0].plus_group))
    numbers = _back_calculated(catch, m, f, young)
    if young.stop:
        # Once more, with the oldest ages' F near that of younger ones, and the last years' selection.
        f[:, young.stop :] = f[:, young][:, -3:].mean(axis=1, keepdims=True).clip(0.01, 2)
        recent = f[-5:-1].mean(axis=0)
        f[-1] = terminal_f * recent / recent.max(axis=0)
        numbers = _back_calculated(catch, m, f, young)
    keys = np.array(config.f_states)
    log_f = [np.log(f[:, keys == state].clip(1e-5, 2)).mean(axis=1) for state in range(config.f_count)]
    return np.concatenate([np.stack(log_f, axis=1), np.log(numbers)], axis=1)


def _back_calculated(catch: np.ndarray, m: np.ndarray, f: np.ndarray, young: slice) -> np.ndarray:
    """N, from F in the last year and at the ages that are not `young`. The rest of `f` is filled in."""
    numbers, half = catch * (f + m) / (f * -np.expm1(-f - m)), np.exp(m[:, young] / 2)
    for year in range(len(catch) - 2, -1, -1):
        at_midyear = numbers[year + 1, 1:][young] * half[year]
        numbers[year, young] = (at_midyear + catch[year, young]) * half[year]
        f[year, young] = np.log1p(catch[year, young] / at_midyear)
    return numbers
