"""Naming the operating model in the errors and findings that arise while a set is planned."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Self

from mse.errors import errors_led_by
from mse.findings import Finding, collected, give


def naming_errors(model: str | None) -> AbstractContextManager[None]:
    return errors_led_by("" if model is None else f"operating_models.{model}: ")


class ByModel:
    """Holds findings back until its block ends, then gives each once, with the models that had it."""

    def __init__(self, count: int) -> None:
        self._count, self._models = count, dict[Finding, dict[str, None]]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        give(
            finding if len(models) == self._count else finding.within(", ".join(models))
            for finding, models in self._models.items()
        )

    @contextmanager
    def of(self, model: str | None) -> Iterator[None]:
        with naming_errors(model), collected() as found:
            yield
        for finding in found:
            self._models.setdefault(finding, {})[f"operating_models.{model}"] = None
