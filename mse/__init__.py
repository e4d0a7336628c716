"""Management-strategy evaluation with a real stock assessment in the loop.

The names in `__all__` are the public interface. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that `mse --help` and worker processes load only what they need.
_HOMES = {
    "DataWarning": "errors",
    "InputError": "errors",
    "Scenario": "experiment.scenario",
    "Situation": "simulation.situation",
    "Status": "status",
    "assess": "assessment.assess",
    "catch_at_age": "sampling.catch_at_age",
    "catch_at_length": "sampling.lengths.catch_at_length",
    "check_stock": "stock.dataset",
    "convert_lengths": "sampling.lengths.convert_lengths",
    "criteria": "analysis.criteria",
    "differences": "analysis.criteria",
    "elasticities": "uncertainty.elasticities",
    "half_year_cohorts": "sampling.half_year_cohorts",
    "fishing_power": "fleets.power",
    "init_scenario": "experiment.template",
    "inspect_stock": "stock.inspection",
    "length_cohorts": "sampling.lengths.length_cohorts",
    "load_scenario": "experiment.scenario_file",
    "open_result": "experiment.store",
    "plot_assessment": "analysis.assessment_plots",
    "plot_catch_at_age": "analysis.sampling_plots",
    "plot_catch_at_length": "analysis.length_plots",
    "plot_converted_lengths": "analysis.length_plots",
    "plot_elasticities": "analysis.uncertainty_plots",
    "plot_fishing_power": "analysis.power_plots",
    "plot_half_year_cohorts": "analysis.ratio_plots",
    "plot_length_cohorts": "analysis.length_plots",
    "plot_ratio_estimate": "analysis.ratio_plots",
    "plot_reference_points": "analysis.reference_plots",
    "plot_sampling_budget": "analysis.budget_plots",
    "plot_sampling_design": "analysis.design_plots",
    "plot_stability": "analysis.plots",
    "plot_trajectories": "analysis.plots",
    "plot_uncertainty": "analysis.uncertainty_plots",
    "plot_yield_tradeoff": "analysis.plots",
    "propagate": "uncertainty.propagation",
    "ratio_estimate": "sampling.ratio_estimate",
    "read_stock": "stock.read",
    "reference_points": "experiment.reference_points",
    "replay": "experiment.replay",
    "report": "analysis.report.page",
    "run": "experiment.runner",
    "sampling_design": "sampling.design.result",
    "summary": "analysis.summary",
    "tune": "experiment.tuning",
    "write_stock": "stock.write",
    "write_tuning_fleet": "fleets.tuning_fleet",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(f"mse.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
