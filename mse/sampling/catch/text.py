"""A sampled catch at age, laid out for a terminal."""

import numpy as np
import xarray as xr

from mse.sampling.text import columns_text, sampled_units_text, table_text


def age_labels(estimate: xr.Dataset) -> list[str]:
    return [
        f"{age}+" if age == estimate.attrs.get("plus_age") else str(age) for age in estimate["age"].values
    ]


def interval_name(estimate: xr.Dataset) -> str:
    return f"{100 * estimate.attrs['level']:g}% interval of the {estimate.attrs['bootstrap']} bootstrap"


def stage_shares(estimate: xr.Dataset) -> np.ndarray:
    """Each stage's share of the variance, on (stage, age). NaN where the variance is 0."""
    terms = np.diagonal(estimate["covariance_by_stage"].values, axis1=1, axis2=2)
    return terms / np.where(terms.any(axis=0), terms.sum(axis=0), np.nan)


def catch_at_age_text(estimate: xr.Dataset) -> str:
    stages = estimate["stage"].values
    catch = {
        "age": age_labels(estimate),
        "fish": estimate["catch_numbers"].values,
        "CV %": 100 * estimate["cv"].values,
    }
    catch |= {f"{stage} %": 100 * share for stage, share in zip(stages, stage_shares(estimate), strict=True)}
    legend = "The column of each stage gives its share of the variance."
    if "interval" in estimate:
        catch["bootstrap CV %"] = 100 * estimate["bootstrap_cv"].values
        catch |= dict(zip(("lower", "upper"), estimate["interval"].values, strict=True))
        legend += f" Lower and upper: the {interval_name(estimate)}."
    title = f"{estimate.attrs['name']}: catch at age by the {estimate.attrs['route']} route"
    lines = [
        title,
        columns_text(estimate),
        "",
        table_text(catch, 0),
        legend,
        "",
        sampled_units_text(estimate),
    ]
    return "\n".join(lines)
