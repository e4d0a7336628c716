"""The configuration, fixed parameters and bounds of a fit that SAM saved in R."""

import json

import numpy as np

from mse.findings import APPROXIMATE, GUESSED, LEFT_OUT
from mse.io.r_value import RValue
from mse.stock.formats.sam_setup import BOUNDS, FIXED

PARAMETERS = (
    *("logFpar", "logQpow", "logSdLogFsta", "logSdLogN", "logSdLogObs", "transfIRARdist", "sigmaObsParUS"),
    *("rec_pars", "itrans_rho", "logScale", "predVarObs", "logXtraSd"),
)
"""The kinds that our SAM has. A fit holds others for features that are off, or that we do not fit."""
_OLDER_NAMES = {"rec_loga": "rec_pars_0", "rec_logb": "rec_pars_1"}
_DEFAULT_BOUNDS = {"sigmaObsParUS": [-10.0, 10.0]}
# The entries of SAM 0.12.0 and earlier, and the later ones that we read.
ENTRIES = {
    "conf": (
        *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow", "keyVarF"),
        *("keyVarLogN", "keyVarLogP", "keyVarObs", "obsCorStruct", "keyCorObs", "stockRecruitmentModelCode"),
        *("noScaledYears", "keyScaledYears", "keyParScaledYA", "fbarRange", "keyBiomassTreat"),
        *("obsLikelihoodFlag", "fixVarToWeight", "fracMixF", "fracMixN", "fracMixObs", "constRecBreaks"),
        *("predVarObsLink", "stockWeightModel", "keyStockWeightMean", "keyStockWeightObsVar"),
        *("catchWeightModel", "keyCatchWeightMean", "keyCatchWeightObsVar", "matureModel", "keyMatureMean"),
        *("mortalityModel", "keyMortalityMean", "keyMortalityObsVar", "keyXtraSd", "logNMeanAssumption"),
        "initState",
    ),
    "data": (
        *("noFleets", "fleetTypes", "sampleTimes", "sampleTimesStart", "sampleTimesEnd", "noYears", "years"),
        *("minAgePerFleet", "maxAgePerFleet", "nobs", "idx1", "idx2", "idxCor", "aux", "obs", "minWeek"),
        *("maxWeek", "logobs", "weight", "propMat", "stockMeanWeight", "catchMeanWeight", "natMor"),
        *("landFrac", "disMeanWeight", "landMeanWeight", "propF", "propM", "corList", "sumKey"),
    ),
}


def warn_of_unknown_entries(fit: RValue, source: str) -> None:
    unknown = [
        f"{part}${name}"
        for part, known in ENTRIES.items()
        for name, _ in fit[part].items
        if name not in known
    ]
    if unknown:
        LEFT_OUT.at(source).warn(
            f"these entries are of another version of SAM, and are not used: {', '.join(unknown)}. "
            "The fit's N and F do not need them, but a refit may differ from it."
        )


def config_text(conf: RValue) -> str:
    """As a model.cfg. An entry that an older fit lacks takes SAM's default when the text is read."""
    lines = []
    for name, entry in conf.items:
        lines += [f"${name}", *(" ".join(row) for row in _rows(entry))]
    return "\n".join(lines)


def _rows(entry: RValue) -> list[list[str]]:
    if entry.strings:
        return [entry.strings]
    values = entry.numbers
    words = dict(enumerate(entry.slot("levels").strings, 1))  # of a factor
    rows = values.reshape(len(values) if values.ndim > 1 else 1, -1).tolist() if values.size else []
    return [["NA" if np.isnan(one) else words.get(one, f"{one:.15g}") for one in row] for row in rows]


def saved_limits(fit: RValue, source: str) -> dict[str, str]:
    """The attributes for the parameters that were held fixed, and for the bounds of the others."""
    estimates = fit["sdrep"]["par.fixed"] or fit["opt"]["par"]
    kinds = np.array(estimates.slot("names").strings, object)
    if not kinds.size or kinds.size != estimates.numbers.size:
        GUESSED.warn(f"{source} does not say which parameters were estimated, so a refit estimates them all.")
        return {}
    fixed: dict[str, float] = {}
    bounds = {}
    for kind in _in_use(fit["conf"]):
        values, estimated = fit["pl"][kind].numbers.ravel(), estimates.numbers.ravel()[kinds == kind]
        names = np.array([_OLDER_NAMES.get(kind, f"{kind}_{key}") for key in range(len(values))], object)
        # A parameter that was held is in `pl`, but not among the estimates.
        free = np.isin(values, estimated) if len(values) > len(estimated) else np.ones(len(values), bool)
        if len(values) > len(estimated) != free.sum():
            APPROXIMATE.at(source).warn(
                f"some of {kind} were tied together or held. A refit holds all at their saved values."
            )
            free[:] = False
        fixed |= dict(zip(names[~free], values[~free].tolist(), strict=True))
        low, high = (
            np.resize(given if (given := fit[key][kind].numbers).size else none, free.sum())
            for key, none in (("low", -np.inf), ("hig", np.inf))
        )
        for name, *pair in zip(names[free], low.tolist(), high.tolist(), strict=True):
            if np.isfinite(pair).any() and pair != _DEFAULT_BOUNDS.get(kind):
                bounds[name] = pair
    return {key: json.dumps(table) for key, table in ((FIXED, fixed), (BOUNDS, bounds)) if table}


def _in_use(conf: RValue) -> list[str]:
    """Some versions of SAM keep a value for a parameter that the configuration switches off."""
    switches = dict.fromkeys(("rec_pars", *_OLDER_NAMES), "stockRecruitmentModelCode")
    switches["itrans_rho"] = "corFlag"
    kinds = (*PARAMETERS, *_OLDER_NAMES)
    return [kind for kind in kinds if kind not in switches or conf[switches[kind]].numbers.any()]
