"""Stocks that follow SAM's own model, each as the reference and as the engine take it."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.data import Data
from mse.assessment.sam.config_file import read_entries
from mse.assessment.sam.configure import configure
from mse.assessment.sam.model import SamModel
from mse.assessment.sam.weights import with_weights
from mse.assessment.series import Series
from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from reference.sam import Sam, parameter_counts

FIRST_YEAR, LOG_RECRUITS = 2001, 9.0
_TRUE = {
    "logFpar": -3.0,
    "logQpow": 0.1,
    "logSdLogFsta": -1.9,
    "logSdLogN": -2.0,
    "logSdLogObs": -1.5,
    "sigmaObsParUS": 0.4,
    "itrans_rho": 1.0,
    "logScale": 0.2,
    "predVarObs": -0.3,
    "logXtraSd": 0.5,
}


@dataclass
class Simulated:
    conf: dict
    data: dict
    parameters: np.ndarray
    states: np.ndarray
    """In the reference's order."""

    def reference(self, parameters=None):
        return Sam(self.conf, self.data, self.parameters if parameters is None else parameters)

    def remove(self, fleet, years):
        self.data["observed"][fleet, years], self.data["listed"][fleet, years] = np.nan, False

    def to_engine(self, states):
        return np.roll(states, -len(self.conf["keyVarLogN"]), axis=1)

    def model(self):
        """The configuration goes through the text of a model.cfg."""
        conf, data = self.conf, self.data
        text = "".join(
            f"${name}\n" + "".join(" ".join(map(str, row)) + "\n" for row in np.atleast_2d(values))
            for name, values in conf.items()
        )
        observed, has_ages = data["observed"][..., None], np.array(conf["keyBiomassTreat"][1:]) < 0
        at_age = np.where(has_ages[:, None, None, None], observed[1:], np.nan)
        engine = Data(
            AgeStructure.of(np.arange(conf["minAge"], conf["maxAge"] + 1), "none", None),
            data["years"],
            Schedules(
                *(data[name][..., None] for name in ("cw", "sw", "nm", "mo", "pf", "pm")),
                landed_fraction=data["lf"][..., None],
                landings_weight=data["lw"][..., None],
            ),
            observed[0],
            tuple(Series(f"survey {n}", "survey", t, t) for n, t in enumerate(data["times"][1:], 1)),
            at_age,
            np.where(has_ages[:, None, None], np.nan, observed[1:, :, 0]),
            np.where(data["listed"][1:, :, None], 1.0, np.nan),
            (at_age > 0).any(axis=(1, 3)),
        )
        weights = data["weights"][..., None]
        config = with_weights(configure(read_entries(text, "model.cfg"), engine), weights)
        return SamModel(config, engine, weights, np.full((2, len(self.parameters)), np.nan))


def simulate(seed=0, years=8, first_age=1, ages=4, m=0.2, f=0.4, surveys=None, **entries):
    """A survey is a range of places among the ages, or the code of an index without ages."""
    rng, surveys = np.random.default_rng(seed), surveys or [range(max(1, ages - 1))]
    fleets = [range(ages), *(own if isinstance(own, range) else range(1) for own in surveys)]
    codes = [-1, *(-1 if isinstance(own, range) else own for own in surveys)]
    conf = _default_entries(first_age, fleets, codes) | entries
    size = (years, ages)
    grown = (1 - np.exp(-2.5 * np.arange(1, ages + 1) / ages)) ** 3
    data = {
        "years": FIRST_YEAR + np.arange(years),
        "ages": fleets,
        "times": [0.0, *np.linspace(0.2, 0.8, len(surveys)).tolist()],
        "nm": m * rng.uniform(0.9, 1.1, size),
        "mo": np.linspace(0.05, 2, ages).clip(max=1) * rng.uniform(0.9, 1, size),
        "lf": rng.uniform(0.6, 1, size),
        **{name: grown * rng.uniform(0.9, 1.1, size) for name in ("cw", "sw", "lw")},
        **{name: rng.uniform(0.1, 0.3, size) for name in ("pf", "pm")},
        "weights": np.full((len(fleets), *size), np.nan),
        "observed": np.full((len(fleets), *size), np.nan),
        "listed": np.ones((len(fleets), years), bool),
    }
    counts = parameter_counts(conf, data)
    truth = Sam(conf, data, np.repeat([_TRUE.get(name, 0.0) for name in counts], list(counts.values())))
    truth.theta["logSdLogN"][0] = -0.8
    states = _history(truth, f, rng)
    for fleet in range(len(fleets)):
        predicted = truth.predicted(fleet, states)
        errors = rng.normal(size=predicted.shape) @ np.linalg.cholesky(truth.correlation(fleet)).T
        logs = predicted + errors * truth.sd(fleet, states, predicted)
        data["observed"][fleet][:, truth.cells(fleet)] = np.exp(logs)
    return Simulated(conf, data, np.concatenate(list(truth.theta.values())), states)


def _default_entries(first_age, fleets, codes):
    ages = len(fleets[0])
    catchability, sd, f_states, f_sd = np.full((4, len(fleets), ages), -1)
    f_states[0], f_sd[0] = np.arange(ages).clip(max=max(0, min(ages - 2, 6))), 0
    for fleet, own in enumerate(fleets):
        if codes[fleet] not in (3, 4):
            sd[fleet, own] = sd.max() + 1
            if fleet:
                catchability[fleet, own] = catchability.max() + 1 + np.arange(len(own)).clip(max=3)
    return {
        "minAge": first_age,
        "maxAge": first_age + ages - 1,
        "maxAgePlusGroup": [int(ages > 1 and own[-1] == ages - 1) for own in fleets],
        "keyLogFsta": f_states,
        "corFlag": 2,
        "keyLogFpar": catchability,
        "keyVarF": f_sd,
        "keyVarLogN": [0] + [1] * (ages - 1),
        "keyVarObs": sd,
        "obsCorStruct": ["ID"] * len(fleets),
        "stockRecruitmentModelCode": 0,
        "fbarRange": [first_age + ages // 2, first_age + ages - 1],
        "keyBiomassTreat": codes,
        "fixVarToWeight": [0] * len(fleets),
    }


def _history(truth, f, rng):
    """The states, from near an equilibrium. This also sets the truth's stock-recruitment parameters."""
    ages, code = truth.ages, truth.conf["stockRecruitmentModelCode"]
    u, covariance = np.zeros((truth.years, truth.size)), truth.f_covariance()
    steps = rng.normal(size=(truth.years, len(covariance))) @ np.linalg.cholesky(covariance).T
    u[:, ages:] = np.log(f * np.linspace(1, 0.3, len(covariance))[::-1]) + steps.cumsum(axis=0)
    z = truth.numbers_and_f(u)[1][0] + truth.data["nm"][0]
    u[:, :ages] = LOG_RECRUITS - z.cumsum() + z
    log_ssb = np.log(truth.ssb(u)[0])
    truth.theta["rec_pars"][:] = {
        1: [LOG_RECRUITS - log_ssb + 1, -log_ssb],
        2: [LOG_RECRUITS - log_ssb + np.log(3), np.log(2) - log_ssb],
        61: [LOG_RECRUITS, log_ssb - 0.1],
    }.get(code, LOG_RECRUITS)
    errors = rng.normal(size=(truth.years, ages)) * truth.process_sd()
    u[0, :ages] += errors[0]
    for year in range(1, truth.years):
        u[year, 1:ages] = truth.survivors(u[:-1])[year - 1] + errors[year, 1:]
        u[year, 0] = truth.recruits(u[truth.parent_years()])[year - 1] + errors[year, 0]
    return u
