"""Naming the operating model in the errors and warnings that arise while a set is planned."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from mse.errors import InputError, warn
from mse.findings import DataWarning


@contextmanager
def naming_errors(model: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if model is None:
            raise
        raise InputError(f"operating_models.{model}: {error}") from error.__cause__


class ModelWarnings:
    """Holds warnings back until its block ends, then gives each once, with the models that had it."""

    def __init__(self, count: int) -> None:
        self._count, self._models = count, dict[str, dict[str, None]]()

    def __enter__(self) -> "ModelWarnings":
        return self

    def __exit__(self, *_: object) -> None:
        for message, models in self._models.items():
            named = ", ".join(f"operating_models.{name}" for name in models)
            warn(message if len(models) == self._count else f"{named}: {message}")

    @contextmanager
    def of(self, model: str | None) -> Iterator[None]:
        if model is None:
            yield
            return
        try:
            with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
                yield
        finally:
            for one in caught:
                if issubclass(one.category, DataWarning):
                    self._models.setdefault(str(one.message), {})[model] = None
                else:
                    warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
