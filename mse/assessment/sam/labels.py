"""The states and the parameters of a configuration, in words."""

import numpy as np

from mse.assessment.sam.config import Config, Fleet, Keys
from mse.io.terminal import spans

# The parameters that are logs, and what each is the log of.
_LOGS = {
    "logFpar": "q",
    "logQpow": "power",
    "logSdLogFsta": "SD of F steps",
    "logSdLogN": "SD of N",
    "logSdLogObs": "SD",
    "transfIRARdist": "distance",
    "logScale": "catch multiplier",
    "logXtraSd": "SD multiplier",
}


def natural_value(name: str, value: float) -> str:
    """Such as "SD 0.2" for `logSdLogObs_0`. It is empty for a parameter with no other scale."""
    kind = name.rpartition("_")[0]
    if kind == "itrans_rho":
        return f"correlation of F steps {np.tanh(value):.{3 if abs(value) < 3 else 5}g}"
    return f"{_LOGS[kind]} {np.exp(value):.3g}" if kind in _LOGS else ""


def without_q(survey: Fleet, ages: range | np.ndarray) -> str:
    """The survey, and its ages that have no key for catchability."""
    own = spans(int(ages[place]) for place in survey.ages_without_q)
    return survey.name if survey.index_of is not None else f"{survey.name} at age {own}"


def state_names(config: Config) -> list[str]:
    """A state of F is named after the youngest age that has it."""
    youngest = [config.ages[place] for place in config.youngest]
    return [*(f"logF_{age}" for age in youngest), *(f"logN_{age}" for age in config.ages)]


def parameter_scopes(config: Config) -> list[str]:
    """The fleets, ages or years that share each parameter. It is empty for one of the whole stock."""

    def ages(keys: Keys, key: int) -> str:
        own = [age for age, found in zip(config.ages, keys, strict=False) if found == key]
        if len(keys) < len(config.ages):  # the key of a gap joins two ages
            own += [age + 1 for age in own]
        return f"{'ages' if len(own) > 1 else 'age'} {spans(own)}"

    def fleets(field: str, key: int) -> str:
        return "; ".join(
            fleet.name if fleet.index_of is not None else f"{fleet.name}, {ages(keys, key)}"
            for fleet in config.fleets
            if key in (keys := getattr(fleet, field))
        )

    def scaled(key: int) -> str:
        return spans(
            y for y, keys in zip(config.scaled_years, config.catch_scales, strict=True) if key in keys
        )

    unstructured = [
        f"{fleet.name}, ages {config.ages[younger]} and {config.ages[older]}"
        for fleet in config.fleets
        if fleet.correlation == "US"
        for older in fleet.ages
        for younger in range(fleet.ages[0], older)
    ]
    scopes = {
        "logFpar": lambda key: fleets("catchability", key),
        "logQpow": lambda key: fleets("power", key),
        "logSdLogFsta": lambda key: ages(config.f_sd, key),
        "logSdLogN": lambda key: ages(config.n_sd, key),
        "logSdLogObs": lambda key: fleets("sd", key),
        "transfIRARdist": lambda key: fleets("distances", key),
        "sigmaObsParUS": lambda key: unstructured[key],
        "logScale": scaled,
        "predVarObs": lambda key: fleets("variance_link", key),
        "logXtraSd": lambda key: spans(year for _, year, _, found in config.extra_sd if found == key),
    }
    return [
        scopes[name](key) if name in scopes else ""
        for name, places in config.parameters.items()
        for key in range(len(places))
    ]
