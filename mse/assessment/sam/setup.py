"""SAM's set-up for one stock: its data, configuration, weights and bounds."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.data import Data
from mse.assessment.sam.config import PARAMETERS, Config
from mse.assessment.sam.config_file import TYPED, Entry, config_text, read_entries, surveys_of_rows, words_of
from mse.assessment.sam.configure import RareFeatureError, configure
from mse.assessment.sam.model import SamFit, SamModel
from mse.assessment.sam.settings import SamSettings
from mse.assessment.sam.weights import read_weights, saved_weights, weights_text, with_weights
from mse.assessment.tables import data_of
from mse.bundle import locate, portable
from mse.errors import InputError, suggest
from mse.findings import APPROXIMATE, GUESSED, LEFT_OUT, NO_EFFECT, READ_AS
from mse.io.columns import Table
from mse.io.text import read_lines
from mse.population.ages import AgeStructure
from mse.stock.dataset import fleet_names, known_range, origin, require
from mse.stock.formats import sam_setup
from mse.stock.preparation import (
    Preparation,
    ages_of_reported_fbar,
    prepare,
    warn_of_guesses,
    without_padding,
)
from mse.stock.reshape import catch_range, collapse
from mse.stock.units import guess_units

DEFAULT, NO_WEIGHTS = "default", "none"
_INDICES = ("fleet_catch", "fleet_biomass")
_MIN_YEARS = 5
# A refit whose likelihood is this near to the saved one has repeated it.
_SAME_NLL = 0.01
# The parameters whose numbers do not depend on which surveys are used.
_OF_NO_SURVEY = ("logSdLogFsta", "logSdLogN", "rec_pars", "itrans_rho", "logScale")


def config_source(stock: xr.Dataset, settings: SamSettings) -> str | None:
    """The name of the configuration in messages, or None for SAM's defaults."""
    if settings.config is not None:
        return None if settings.config == DEFAULT else settings.config
    if sam_setup.CONFIG not in stock.attrs:
        return None
    return portable(str(stock.attrs.get(sam_setup.CONFIG_SOURCE, f"the saved fit {origin(stock)}")))


def config_entries(stock: xr.Dataset, settings: SamSettings) -> dict[str, Entry]:
    entries = _file_entries(stock, settings)
    for name, value in (settings.entries or {}).items():
        rows = value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
        lines = (" ".join(map(str, row)) if isinstance(row, list) else str(row) for row in rows)
        words = filter(None, map(words_of, "\n".join(lines).split("\n")))
        entries[name] = Entry(TYPED, 1, name, dict(enumerate(words, 1)))
    return entries


def _file_entries(stock: xr.Dataset, settings: SamSettings) -> dict[str, Entry]:
    if settings.config is None and sam_setup.NO_REFIT in stock.attrs:
        raise RareFeatureError(
            f"{origin(stock)}: the saved fit cannot be refitted, because {stock.attrs[sam_setup.NO_REFIT]}. "
            'Use its N and F with source = "supplied", or fit another model with config = "default".'
        )
    source = config_source(stock, settings)
    return {} if source is None else read_entries(_file_text(stock, settings, source), source)


def _file_text(stock: xr.Dataset, settings: SamSettings, source: str) -> str:
    if settings.config is None:
        return str(stock.attrs[sam_setup.CONFIG])
    return "\n".join(read_lines(locate(source)))


def _numbered_surveys(whole: xr.Dataset, settings: SamSettings, entries: dict[str, Entry]) -> list[str]:
    """In the order of SAM's numbers. The stock's own configuration keeps the order that it was read with."""
    own, as_read = fleet_names(whole), sam_setup.numbered_surveys(whole)
    rows = len(entries["keyVarObs"].words) if "keyVarObs" in entries else 0
    if settings.config is not None or rows - 1 == len(own) < len(as_read):
        return own
    if [name for name in as_read if name in own] != own:
        READ_AS.at(origin(whole)).warn(
            f"SAM's rows and numbers stay with the surveys as they were read: {', '.join(as_read)}."
        )
    return as_read


def _described_surveys(whole: xr.Dataset, settings: SamSettings, surveys: list[str], used: Data) -> list[str]:
    """Those of the configuration's rows, in their order."""
    if (source := config_source(whole, settings)) is None:
        return surveys
    described = surveys_of_rows(_file_text(whole, settings, source), source, surveys)
    if lacking := [name for name in used.fleets if name not in described]:
        raise InputError(f"{source} has no row for {lacking[0]}. Add one, or leave it out with use_fleets.")
    return described


def guessed_units(
    whole: xr.Dataset, preparation: Preparation, settings: SamSettings
) -> tuple[dict[str, str], dict[str, str]]:
    """Guesses for the units that were not given, and their reasons.

    The owners' figures and any fixed parameters are in the files' units, so those are then kept.
    """
    units = guess_units(whole)
    keys = [key for key in ("numbers_unit", "weight_unit") if key not in preparation.model_fields_set]
    guesses, reasons = {key: getattr(units, key) for key in keys}, dict.fromkeys(keys, units.reason)
    if not (config_source(whole, settings) or settings.fixed or settings.bounds):
        warn_of_guesses(whole, guesses, reasons)
        return guesses, reasons
    for key, unit in guesses.items():
        if unit != getattr(preparation, key):
            GUESSED.at(origin(whole)).warn(
                f"{key} seems to be {unit}: {units.reason}. As in SAM, nothing is "
                f"converted, so the results may not be in thousands and tonnes. Set {key} to convert them."
            )
    return {}, {}


def sam_stock(whole: xr.Dataset, preparation: Preparation, settings: SamSettings) -> xr.Dataset:
    """The prepared stock over SAM's years and ages, which may begin before the catches and end after them."""
    entries = config_entries(whole, settings)
    stock = prepare(whole, preparation, extent=partial(_modelled, entries))
    # A configuration has a key for each of its ages.
    return stock if entries else without_padding(stock, preparation, with_indices=True)


def _modelled(entries: dict[str, Entry], stock: xr.Dataset) -> xr.Dataset:
    require(stock, ["catch_numbers"], "SAM")
    caught = catch_range(stock)
    last_age = int(caught["age"][-1])
    if last_age < stock["age"][-1] and caught.attrs["last_age_is_plus"]:
        stock = collapse(stock, last_age)
    tables = [stock[name] for name in ("catch_numbers", *_INDICES) if name in stock and stock[name].count()]
    at_age = [table.where(table > 0) for table in tables if "age" in table.dims]
    oldest = max((known_range(table, "age").stop for table in at_age if table.count()), default=last_age)
    if oldest < last_age and not entries:
        # With no F and no observation, a plus group up there could grow to any size.
        GUESSED.at(origin(stock)).warn(
            f"all catches and indices above age {oldest} are 0, so it is SAM's last age."
        )
        return _modelled(entries, collapse(stock, oldest))
    m = stock.get("natural_mortality")

    def first(dim: str) -> int:
        """An index may begin before the catches, as far back as M is known."""
        start = int(caught[dim][0])
        seen = min(known_range(table, dim).start for table in tables if dim in table.dims)
        return min(start, max(known_range(m, dim).start, seen)) if m is not None and m.count() else start

    ages = [first("age"), last_age]
    for end, name in enumerate(("minAge", "maxAge")):
        if name in entries and entries[name].values and entries[name].values[0] in stock["age"]:
            ages[end] = int(entries[name].values[0])
    last_year = max(known_range(table, "year").stop for table in tables)
    if ages[0] > ages[1]:
        raise entries["maxAge" if "maxAge" in entries else "minAge"].error(
            f"leaves no ages, since they would run from {ages[0]} to {ages[1]}. Correct it."
        )
    kept = stock.sel(year=slice(first("year"), last_year), age=slice(*ages))
    if (kept["catch_numbers"] > 0).sum() < (stock["catch_numbers"] > 0).sum():
        name, key = ("maxAge", "plus_age") if ages[1] < last_age else ("minAge", "first_age")
        raise entries[name].error(f"leaves out ages that have catches. Change it, or set {key} to it.")
    for name in _INDICES:
        if name in stock and (lost := int((stock[name] > 0).sum() - (kept[name] > 0).sum())):
            LEFT_OUT.at(origin(stock)).warn(
                f"{lost} index values lie outside the modelled years and ages, and are not used."
            )
    return kept


def check_for_sam(catch: np.ndarray, preparation: Preparation, source: str) -> None:
    """Raise InputError if SAM cannot model a stock with these catches, on (year, age)."""
    if preparation.plus_group == "lifetime":
        raise InputError('SAM has no "lifetime" plus group. Set plus_group to "dynamic" or "none".')
    if (years := np.count_nonzero((catch > 0).any(axis=1))) < _MIN_YEARS:
        raise InputError(f"{source}: the catches cover {years} years, and SAM needs {_MIN_YEARS}.")


def sam_data(stock: xr.Dataset, preparation: Preparation) -> Data:
    """Of a prepared stock. Missing catches stay missing, and a weight of 0 stays 0, as in SAM."""
    check_for_sam(stock["catch_numbers"].values, preparation, origin(stock))
    structure = AgeStructure.of(stock["age"].values, preparation.plus_group, preparation.fbar_ages)
    require(stock, ["catch_weight"], "SAM")
    # An age that only the surveys see needs no catch weight.
    needed = stock["catch_weight"].notnull().any("year") | (stock["catch_numbers"] > 0).any("year")
    stock = stock.assign(catch_weight=stock["catch_weight"].where(needed, 0.0))
    data = data_of(stock.drop_vars("catch_numbers"), structure, "SAM")
    zeros = {
        name: np.where(stock[name].values[..., None] == 0, 0.0, getattr(data.biology, name))
        for name in ("catch_weight", "stock_weight")
    }
    return replace(
        data, catch_numbers=stock["catch_numbers"].values[..., None], biology=replace(data.biology, **zeros)
    )


def sam_model(whole: xr.Dataset, data: Data, preparation: Preparation, settings: SamSettings) -> SamModel:
    """`whole` is the stock as it was read, whose fleets the configuration describes."""
    entries = config_entries(whole, settings)
    has_index = data.surveyed.any(axis=1) | (data.fleet_biomass > 0).any(axis=(1, 2))
    for series in np.array(data.series, object)[~has_index]:
        LEFT_OUT.at(origin(whole)).warn(
            f"{series.name} has no index in the modelled years and ages, so SAM does not use it."
        )
    used = data.of_fleets(np.flatnonzero(has_index))
    if not used.series:
        raise InputError(
            f"{origin(whole)}: SAM needs an index besides the catches. Supply one with --fleets."
        )
    numbered = _numbered_surveys(whole, settings, entries)
    surveys = _described_surveys(whole, settings, numbered, used)
    config = _as_prepared(configure(entries, used, surveys), preparation, whole, "fbarRange" in entries)
    span = [config.fbar_ages[0], config.fbar_ages[-1]]
    plus_group = "dynamic" if config.fleets[0].plus_group and len(config.ages) > 1 else "none"
    structure = AgeStructure.of(data.structure.ages, plus_group, span)
    if not any(key >= 0 for key in config.f_states[structure.fbar]):
        raise InputError(f"SAM gives no F to ages {span[0]} to {span[1]}. Change fbar_ages or $fbarRange.")

    if settings.weights is None:
        numbered = sam_setup.numbered_surveys(whole)
    weights = read_weights(_weights_table(whole, settings), config, used.years, numbered)
    config = with_weights(config, weights)
    if any(fleet.weight_is_variance for fleet in config.fleets) and np.isnan(weights).all():
        problem = "is 1, but no observation has a weight. SAM's files do not hold them: give weights=FILE."
        NO_EFFECT.warn(str(entries["fixVarToWeight"].error(problem)))
    unmoved = _unmoved_kinds(list(used.fleets), surveys)
    fixed, bounds = (_given_or_saved(key, whole, settings, unmoved) for key in ("fixed", "bounds"))
    return SamModel(config, replace(used, structure=structure), weights, _limits(config, fixed, bounds))


def check_refit(whole: xr.Dataset, preparation: Preparation, settings: SamSettings, fit: SamFit) -> None:
    """Warn if a saved fit was to be repeated as it is, and its likelihood was not found again."""
    data, nll = fit.model.data, float(fit.fit.best.nll[0])
    changes = [getattr(settings, key) for key in SamSettings.model_fields]
    changes += [preparation.natural_mortality, preparation.maturity]
    if (len(data.years), len(data.structure.ages)) != (whole.sizes["year"], whole.sizes["age"]):
        changes += [
            preparation.first_year,
            preparation.last_year,
            preparation.first_age,
            preparation.plus_age,
        ]
    if len(data.fleets) != len(fleet_names(whole)):
        changes.append(preparation.use_fleets)
    same_plus_group = fit.model.config.fleets[0].plus_group == whole.attrs["last_age_is_plus"]
    is_repeated = same_plus_group and all(change is None for change in changes)
    saved = float(whole.attrs.get(sam_setup.NLL, nll))
    if is_repeated and abs(nll - saved) > _SAME_NLL:
        APPROXIMATE.at(origin(whole)).warn(
            f"the refit has a negative log-likelihood of {nll:.3f}, and the saved fit has {saved:.3f}. "
            "So it is not the owners' fit. They may have used a feature that we do not have, or have found "
            'another optimum. To use their own N and F, set source = "supplied".'
        )


def saved_setup(model: SamModel) -> dict[str, str]:
    """The attributes with which the modelled stock gives the same model again."""
    config = model.config
    limits = zip(config.parameter_names, *model.limits.tolist(), strict=True)
    given = {name: [low, high] for name, low, high in limits if low <= high}
    attrs = {sam_setup.CONFIG: config_text(config)}
    if np.isfinite(model.weights).any():
        attrs[sam_setup.WEIGHTS] = weights_text(model.weights, config, model.data.years)
    if fixed := {name: low for name, (low, high) in given.items() if low == high}:
        attrs[sam_setup.FIXED] = json.dumps(fixed)
    if bounds := {name: pair for name, pair in given.items() if name not in fixed}:
        attrs[sam_setup.BOUNDS] = json.dumps(bounds)
    return attrs


def _as_prepared(config: Config, preparation: Preparation, whole: xr.Dataset, has_fbar: bool) -> Config:
    """The user's mean-F ages and plus group come before the configuration's."""
    stated = [whole.attrs.get(key, -1) for key in ("first_fbar_age", "last_fbar_age")]
    if not (preparation.fbar_ages or has_fbar or min(stated) >= 0):
        stated = ages_of_reported_fbar(whole) or stated
    if preparation.fbar_ages or (not has_fbar and all(age in config.ages for age in stated)):
        first, last = preparation.fbar_ages or stated
        config = replace(config, fbar_ages=range(int(first), int(last) + 1))
    elif not has_fbar:
        GUESSED.at(origin(whole)).warn(
            f"mean F is over ages {config.fbar_ages[0]}-{config.fbar_ages[-1]}, by SAM's default rule. That "
            "rule depends on the unit of the catches, so set fbar_ages."
        )
    if "plus_group" not in preparation.model_fields_set:
        return config
    plus, oldest = preparation.plus_group == "dynamic", len(config.ages) - 1
    fleets = (replace(f, plus_group=plus) if f.ages[-1] == oldest else f for f in config.fleets)
    return replace(config, fleets=tuple(fleets))


def _weights_table(whole: xr.Dataset, settings: SamSettings) -> Table | None:
    if settings.weights is not None:
        return None if settings.weights == NO_WEIGHTS else settings.weights
    return saved_weights(whole.attrs[sam_setup.WEIGHTS]) if sam_setup.WEIGHTS in whole.attrs else None


def _unmoved_kinds(used: list[str], described: list[str]) -> tuple[str, ...]:
    """The kinds of parameter that keep their numbers. Keys follow their surveys, unless one is left out."""
    if set(used) != set(described):
        return _OF_NO_SURVEY
    return tuple(kind for kind in PARAMETERS if used == described or kind != "sigmaObsParUS")


def _given_or_saved(
    key: str, whole: xr.Dataset, settings: SamSettings, unmoved: tuple[str, ...]
) -> dict[str, Any]:
    """The setting `fixed` or `bounds`. Saved names hold only for the keys that they were saved with."""
    if (given := getattr(settings, key)) is not None:
        return given
    saved = json.loads(whole.attrs.get({"fixed": sam_setup.FIXED, "bounds": sam_setup.BOUNDS}[key], "{}"))
    if saved and settings.config is not None:
        NO_EFFECT.at(origin(whole)).warn(
            f"the saved setting {key} = {saved} belongs to the saved configuration, "
            f"and is not used. Give {key} again if you want it."
        )
        return {}
    if moved := [name for name in saved if not name.startswith(unmoved)]:
        raise InputError(
            f"{origin(whole)}: the saved setting {key} names {moved[0]}, and with other surveys that name "
            f"may mean another parameter. Give {key} again, or {key} = {{}} for none."
        )
    return saved


def parameter_places(config: Config, name: str, setting: str) -> list[int]:
    """Of one parameter, such as `logFpar_0`, or of all of one kind. `setting` is named in an error."""
    places = {kind: list(span) for kind, span in config.parameters.items() if span}
    places |= {one: [place] for place, one in enumerate(config.parameter_names)}
    if name not in places:
        raise InputError(f"{setting}: this model has no parameter '{name}'. {suggest(name, places)}")
    return places[name]


def _limits(config: Config, fixed: Mapping[str, Any], bounds: Mapping[str, Any]) -> np.ndarray:
    """The user's bounds on (2, parameter), and NaN where there are none.

    A fixed parameter has equal bounds.
    """
    limits = np.full((2, len(config.parameter_names)), np.nan)
    for setting, table in (("bounds", bounds), ("fixed", fixed)):
        for name, values in sorted(table.items()):  # so logFpar_0 comes after logFpar, and replaces it
            places = parameter_places(config, name, setting)
            if setting == "bounds" and values[0] > values[1]:
                raise InputError(f"bounds: {name} = {values} does not rise. Write it as [lowest, highest].")
            if setting == "fixed" and isinstance(values, list) and len(values) != len(places):
                raise InputError(
                    f"fixed: {name} has {len(places)} values. Give them all, or name one as {name}_0."
                )
            limits[:, places] = np.array(values)[:, None] if setting == "bounds" else values
    return limits
