"""What a plan reads and fits: each file once, with its hash, and each model and first fit once."""

import copy
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr

from mse.assessment.sam.settings import SamSettings
from mse.bundle import locate
from mse.errors import InputError
from mse.findings import INPUT_CHANGED
from mse.io.terminal import show
from mse.management.estimators.base import Past
from mse.operating.model import OperatingModel
from mse.operating.observation.catch_sampling import CatchSampling
from mse.operating.sources.catalogue import operating_model
from mse.operating.sources.draws import read_draws
from mse.operating.sources.life_history import SURVEY_AT_AGE
from mse.scenario.model_set import MODELS, replaces
from mse.scenario.origin import Origin
from mse.scenario.schema import Scenario, StockSettings, models_to_run, tables_of
from mse.simulation.loop import Trial
from mse.stock.dataset import check_stock, stock_hash
from mse.stock.formats.sam_setup import DEFINING
from mse.stock.read import read_stock


def model_key(point: Scenario) -> str:
    return point.model_dump_json(include={"stock", "operating_model"})


class PlanInputs:
    def __init__(
        self, stock: xr.Dataset | None, draws: xr.Dataset | None, model: OperatingModel | None = None
    ) -> None:
        """Each of these, if it is given, takes the place of what the scenario says."""
        self._given_model = model
        self._given_stock, self._given_draws, self.hashes = stock, draws, dict[str, str]()
        self.samplings = CatchSampling(self.hashes)
        self._stock, self._draws = cache(self._read_stock), cache(self._read_draws)
        self._first_fits: dict[tuple[str, ...], Any] = {}
        self._models: dict[str, OperatingModel] = {}

    def copy(self) -> "PlanInputs":
        """It starts with these models and fits, and keeps any new ones to itself."""
        other = copy.copy(self)
        other._models, other._first_fits = dict(self._models), dict(self._first_fits)
        return other

    def check_given(self, scenario: Scenario) -> None:
        """A Dataset takes the place of the files of every model, so no model may name its own."""
        given = {("stock", key): self._given_stock for key in ("path", "fleets", "name")}
        given["operating_model", "draws"] = self._given_draws
        for name in models_to_run(scenario):
            for path, dataset in given.items():
                if dataset is not None and replaces(tables_of(scenario.operating_models[name]), path):
                    raise InputError(
                        f"{MODELS}.{name} has its own {'.'.join(path)}, which the Dataset would replace. "
                        "Name files in the scenario, and give no Dataset."
                    )

    def check_unchanged(self, origin: Origin) -> None:
        """On a rerun or a replay, compare the data with the hashes of the scenario's result."""
        for label, digest in self.hashes.items():
            files = set(label.split(" + "))
            if digest in origin.hashes.values() or files & origin.given:
                continue
            if origin.exact:
                raise InputError(f"{label} has changed since the run. Restore it, or run the scenario again.")
            if files & origin.moved:
                raise InputError(
                    f"{label} was found near the result, but is not the input that it was made from. "
                    "To use it all the same, give its path with --set."
                )
            if label in origin.hashes and label not in ("Dataset", "draws"):
                INPUT_CHANGED.warn(
                    f"{label} has changed since the result was made. This run uses it as it is now."
                )

    def stock(self, point: Scenario) -> xr.Dataset:
        """For a life history, only the labels that SAM needs."""
        if point.stock.life_history:
            if self._given_stock is not None or self._given_draws is not None:
                raise InputError("The scenario builds its stock from a life history. Give no stock or draws.")
            return xr.Dataset(coords={"fleet": [SURVEY_AT_AGE]}, attrs={"name": "the stock"})
        if point.stock.path is None and self._given_stock is None:
            raise _no_stock(point.stock)
        return self._stock(point.stock.path, point.stock.fleets, point.stock.name)

    def model(self, point: Scenario) -> OperatingModel:
        if (key := model_key(point)) not in self._models:
            self._models[key] = self._given_model or self._conditioned(point)
        return self._models[key]

    def _conditioned(self, point: Scenario) -> OperatingModel:
        settings, stock = point.operating_model, self.stock(point)
        self._note_file(settings.predation)
        life = point.stock.life_history
        model = operating_model(
            life or stock, point.stock, settings, None if life else self._draws(settings.draws)
        )
        if model.source.setup:
            self._note_sam_files(stock, model.source.setup)
        return model

    def first_fit(self, trial: Trial, point: Scenario) -> Any:
        """Procedures with the same set-up share it. The seed reaches it only through catch sampling."""
        estimator = trial.procedure.method.estimator
        if estimator is None or (setup := estimator().setup(trial.procedure)) is None:
            return None
        seed = str(trial.seed) if trial.sampling else ""
        key = (model_key(point), trial.observation.model_dump_json(), setup.model_dump_json(), seed)
        if key not in self._first_fits:
            past = Past(trial.model, trial.observation, trial.sampling, self.stock(point), point.stock)
            self._first_fits[key] = estimator().first_fit(trial.name, trial.procedure, past)
            self._note_sam_files(past.stock, setup)
        return self._first_fits[key]

    def _note_file(self, name: object) -> None:
        """A setting may also hold a word or the values themselves. Its reader reports a missing file."""
        if isinstance(name, str) and locate(name).is_file():
            self.hashes[name] = _hash(locate(name).read_bytes().replace(b"\r\n", b"\n"))

    def _note_sam_files(self, stock: xr.Dataset, settings: SamSettings) -> None:
        self._note_file(settings.config)
        self._note_file(settings.weights)
        own = [stock.attrs[key] for key in DEFINING if key in stock.attrs]
        if own:
            label, digest = f"SAM's set-up of {stock.attrs['name']}", _hash(repr(own).encode())
            if self.hashes.setdefault(label, digest) != digest:  # two stocks of one name
                self.hashes[f"{label} ({digest[:8]})"] = digest

    def _read_stock(self, path: str | None, fleets: str | None, name: str | None) -> xr.Dataset:
        if self._given_stock is not None:
            # A stock that has given a model has been checked.
            label, stock = (
                "Dataset",
                self._given_stock if self._given_model else check_stock(self._given_stock),
            )
        else:
            assert path is not None
            label, stock = " + ".join(filter(None, (path, fleets, name))), read_stock(path, fleets, name)
        self.hashes[label] = stock_hash(stock)
        return stock

    def _read_draws(self, path: str | None) -> xr.Dataset | None:
        if (source := path if self._given_draws is None else self._given_draws) is None:
            return None
        draws = read_draws(source)
        self.hashes[str(source) if isinstance(source, str | Path) else "draws"] = _hash(
            draws.to_dataarray().values.tobytes()
        )
        return draws


def _no_stock(settings: StockSettings) -> InputError:
    if settings.available_from is None:
        return InputError(
            'The scenario names no stock. Add a [stock] table with path = "FOLDER", '
            "or a [stock.life_history] table."
        )
    return InputError(
        "The scenario comes without its stock's data. Give their folder with --set stock.path=FOLDER. "
        f"They are available from {show(settings.available_from)}"
    )


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
