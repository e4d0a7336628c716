"""The variables of a fit of SPiCT."""

from dataclasses import replace

from mse.variables import Variable

_MASS = "unit of the catch"
_YEAR, _ADVICE, _OBSERVATION = ("year",), ("advice_year",), ("observation",)
_PEEL = ("peel", "year")
WITH_INTERVALS = {
    "biomass": Variable(_YEAR, _MASS, "exploitable biomass at the start of the year"),
    "f": Variable(_YEAR, "per year", "fishing mortality of that biomass at the start of the year"),
    "b_over_bmsy": Variable(_YEAR, "1", "B/Bmsy at the start of the year"),
    "f_over_fmsy": Variable(_YEAR, "1", "F/Fmsy at the start of the year"),
    "mean_b_over_bmsy": Variable(_YEAR, "1", "mean B/Bmsy of the year"),
    "mean_f_over_fmsy": Variable(_YEAR, "1", "mean F/Fmsy of the year"),
    "b_msy": Variable((), _MASS, "Bmsy"),
    "f_msy": Variable((), "per year", "Fmsy"),
    "msy": Variable((), _MASS, "maximum sustainable yield"),
}
SPICT = {
    **WITH_INTERVALS,
    **{
        f"{name}_{end}": replace(one, long_name=f"{end} 95% limit of {one.long_name}")
        for name, one in WITH_INTERVALS.items()
        for end in ("lower", "upper")
    },
    **{
        f"{name}_se": replace(one, units="1", long_name=f"standard error of the log of {one.long_name}")
        for name, one in WITH_INTERVALS.items()
    },
    "nll": Variable((), "1", "minus the log of the Laplace likelihood, with the priors"),
    "converged": Variable((), "1", "whether the fit reached an optimum"),
    "accepted": Variable((), "1", "whether the fit passed all the checks that were made"),
    "stochastic": Variable((), "1", "whether b_msy, f_msy and msy are the stochastic reference points"),
    "deterministic_points": Variable(("point",), "unit of the point", "deterministic reference points"),
    "stochastic_points": Variable(("point",), "unit of the point", "stochastic ones, valid or not"),
    "parameters": Variable(("parameter",), "1", "SPiCT's parameters, on its own scales"),
    "parameters_se": Variable(("parameter",), "1", "their standard errors, or 0 for one that is held"),
    "start_nll": Variable(("start",), "1", "nll from each start, if its search converged"),
    "observed_series": Variable(_OBSERVATION, None, "the catch, or the name of an index"),
    "observed_time": Variable(_OBSERVATION, "year", "time of the index, or start of the catch's year"),
    "observed": Variable(_OBSERVATION, "unit of the series", "observed value"),
    "predicted": Variable(_OBSERVATION, "unit of the series", "fitted value"),
    "residuals": Variable(_OBSERVATION, "1", "standardised one-step-ahead residual"),
    "residual_p": Variable(("series", "test"), "1", "p-value of a test of the residuals"),
    "retro_mean_b_over_bmsy": Variable(_PEEL, "1", "mean B/Bmsy of the year, with the last years peeled off"),
    "retro_mean_f_over_fmsy": Variable(_PEEL, "1", "mean F/Fmsy of the year, with the last years peeled off"),
    "retro_year": Variable(("peel",), "year", "the last whole year that the peel's observations cover"),
    "retro_nll": Variable(("peel",), "1", "nll of the peel, if its search converged"),
    "check_passed": Variable(("check",), "1", "1 if ICES's check is passed, 0 if not, NaN if not made"),
    "check_detail": Variable(("check",), None, "the figures behind the check"),
    "advice": Variable((), _MASS, "catch advice for the first year of advice"),
    "yearly_advice": Variable(_ADVICE, _MASS, "catch advice"),
    "advice_f": Variable(_ADVICE, "per year", "the rule's F"),
    "advice_median_catch": Variable(_ADVICE, _MASS, "median catch at the rule's F"),
    "advice_catch_se": Variable(_ADVICE, "1", "standard error of the log of that catch"),
    "advice_b_over_bmsy": Variable(_ADVICE, "1", "B/Bmsy at the start of the year"),
    "advice_b_over_bmsy_se": Variable(_ADVICE, "1", "standard error of its log"),
    "advice_b_over_bmsy_after": Variable(_ADVICE, "1", "B/Bmsy at the year's end, if the advice is caught"),
}
