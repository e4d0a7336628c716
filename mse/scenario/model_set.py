"""A set of operating models. Each holds only what it changes in the scenario's shared tables."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from mse.errors import InputError
from mse.settings import KeyPath, NonNegative, Settings, value_at

MODELS = "operating_models"
MODEL_TABLES = ("stock", "operating_model", "observation")


class ModelSettings(Settings):
    """Its other keys are checked once they are merged with the shared tables."""

    model_config = ConfigDict(extra="allow")

    weight: NonNegative | None = None
    """Its plausibility, relative to the other reference models. Give it to all of them, or to none for
    equal weights. A model of weight 0 counts as a robustness trial."""
    robustness: bool = False
    """A robustness trial is run and shown, but has no weight and does not decide which procedures pass. It
    cannot have a weight above 0."""
    unset: list[str] | None = None
    """Shared settings or tables that this model does not take, such as `["recruitment.b", "stock.path"]`."""

    @model_validator(mode="after")
    def _one_role(self) -> Self:
        if self.robustness and self.weight:
            raise ValueError(
                "a robustness trial has no weight. For a reference model, set robustness = false as well. "
                "For a trial, remove the weight or set weight = 0"
            )
        return self

    @property
    def is_reference(self) -> bool:
        return not self.robustness and self.weight != 0


def check_weights(models: Mapping[str, ModelSettings]) -> None:
    weights = {name: model.weight for name, model in models.items() if not model.robustness}
    lacking = [name for name, weight in weights.items() if weight is None]
    if models and not weights:
        raise InputError("Every operating model is a robustness trial. Give at least one a weight instead.")
    if lacking and len(lacking) < len(weights):
        raise InputError(
            f"{MODELS}.{lacking[0]} has no weight, but other models have. Give it one, or robustness = true."
        )
    if weights and not lacking and not any(weights.values()):
        raise InputError("The weights of the operating models are all 0. Give at least one a weight above 0.")


def shares(models: Mapping[str, ModelSettings]) -> list[float]:
    """The weights as shares of their sum. They are all 0 if none of these models has any weight."""
    given = [float(not one.robustness) if one.weight is None else one.weight for one in models.values()]
    largest = max(given) or 1.0
    total = sum(weight / largest for weight in given) or 1.0
    return [weight / largest / total for weight in given]


def own_path(name: str, path: KeyPath) -> KeyPath:
    """Where a model keeps its own value of a shared setting."""
    return (MODELS, name, *(path[1:] if path[0] == "operating_model" else path))


def shared_path(path: KeyPath) -> KeyPath:
    """The reverse of `own_path`. A path that is not a model's stays as it is."""
    if path[0] != MODELS or len(path) < 3 or path[2] in ModelSettings.model_fields:
        return path
    return path[2:] if path[2] in ("stock", "observation") else ("operating_model", *path[2:])


def unset_paths(model: Mapping[str, Any]) -> dict[str, KeyPath]:
    keys = model.get("unset") or ()
    return {key: shared_path((MODELS, "", *key.removeprefix("operating_model.").split("."))) for key in keys}


def replaces(model: Mapping[str, Any], path: KeyPath) -> bool:
    """Whether a model's table sets or unsets a shared setting."""
    if any(path[: len(unset)] == unset for unset in unset_paths(model).values()):
        return True
    return path[0] in MODEL_TABLES and value_at(model, own_path("", path)[2:]) is not None


def model_alone(tables: dict[str, Any], name: str) -> dict[str, Any]:
    """The tables of the scenario that has this one model, and no set."""
    model = tables[MODELS][name]
    alone = {key: value for key, value in tables.items() if key != MODELS}
    alone |= {key: deepcopy(tables.get(key, {})) for key in MODEL_TABLES}
    alone["run"] = {k: value for k, value in tables.get("run", {}).items() if k != "only_operating_models"}
    for key, path in unset_paths(model).items():
        table = value_at(alone, path[:-1])
        if not isinstance(table, dict) or table.pop(path[-1], None) is None:
            raise InputError(
                f"unset names '{key}', which the shared tables do not set. Correct or remove it."
            )
    own = {key: value for key, value in model.items() if key not in ModelSettings.model_fields}
    changes = {key: own.pop(key) for key in ("stock", "observation") if key in own}
    return _merged(alone, changes | {"operating_model": own})


def _merged(shared: Any, own: Any) -> Any:
    if not (isinstance(shared, dict) and isinstance(own, dict)):
        return own
    return shared | {key: _merged(shared.get(key), value) for key, value in own.items()}
