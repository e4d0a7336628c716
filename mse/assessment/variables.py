"""What an assessment adds to a stock, each variable with its units and description."""

from mse.variables import Variable

_YEAR, _PEEL, _YEAR_CLASS = ("year",), ("peel", "year"), ("recruit_year",)
_CURVE, _POINT, _OPTION = ("curve_f",), ("reference_point",), ("option",)
_PREDICTOR = (*_YEAR_CLASS, "predictor")

RATIOS = {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy"}
ASSESSED = {
    "ssb": Variable(_YEAR, "tonnes", "spawning-stock biomass"),
    "biomass": Variable(_YEAR, "tonnes", "stock biomass on 1 January"),
    "fbar": Variable(_YEAR, "per year", "mean fishing mortality"),
    "recruits": Variable(_YEAR, "thousands", "recruits at the first age"),
    "catch": Variable(_YEAR, "tonnes", "catch, as the sum of numbers times weights"),
    "converged": Variable((), "1", "whether the tuning met its tolerance"),
    "iterations": Variable((), "1", "iterations of the tuning"),
    "last_change": Variable((), "per year", "change in last-year F made by the last iteration"),
    "residuals": Variable(("fleet", "year", "age"), "1", "log catchability residual"),
    "residual_sd": Variable(("fleet", "age"), "1", "weighted standard deviation of log catchability"),
    "retro_ssb": Variable(_PEEL, "tonnes", "SSB with the last years peeled off"),
    "retro_fbar": Variable(_PEEL, "per year", "mean F with the last years peeled off"),
    "retro_recruits": Variable(_PEEL, "thousands", "recruits with the last years peeled off"),
    "retro_b_over_bmsy": Variable(_PEEL, "1", "B/Bmsy with the last years peeled off"),
    "retro_f_over_fmsy": Variable(_PEEL, "1", "F/Fmsy with the last years peeled off"),
    "mohns_rho": Variable(("quantity",), "1", "Mohn's rho"),
    "selectivity": Variable(("age",), "1", "recent F at age over mean F"),
    "yield_per_recruit": Variable(_CURVE, "kg", "landings per recruit"),
    "spawners_per_recruit": Variable(_CURVE, "kg", "SSB per recruit"),
    "curve_f": Variable(_CURVE, "per year", "mean fishing mortality"),
    "reference_f": Variable(_POINT, "per year", "mean F at the reference point"),
    "reference_yield": Variable(_POINT, "kg", "landings per recruit at the reference point"),
    "reference_spawners": Variable(_POINT, "kg", "SSB per recruit at the reference point"),
    "predicted_recruits": Variable(_PREDICTOR, "thousands", "recruits according to one predictor"),
    "prediction_se": Variable(_PREDICTOR, "1", "standard error of the predictor's log recruits"),
    "prediction_weight": Variable(_PREDICTOR, "1", "the predictor's share of the calibrated estimate"),
    "calibrated_recruits": Variable(_YEAR_CLASS, "thousands", "recruits calibrated on the indices"),
    "calibrated_recruits_se": Variable(_YEAR_CLASS, "1", "standard error of log calibrated recruits"),
    "option_f": Variable(_OPTION, "per year", "mean F in the TAC year"),
    "option_catch": Variable(_OPTION, "tonnes", "catch in the TAC year"),
    "option_landings": Variable(_OPTION, "tonnes", "landings in the TAC year"),
    "option_catch_change": Variable(_OPTION, "1", "relative change from the last observed catch"),
    "option_ssb": Variable(_OPTION, "tonnes", "SSB in the TAC year"),
    "option_ssb_after": Variable(_OPTION, "tonnes", "SSB in the year after, at the same F"),
}
