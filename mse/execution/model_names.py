"""Naming the operating model in the errors and findings that arise while a set is planned."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from mse.errors import InputError
from mse.findings import Finding, collected, give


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
    def of(self, model: str | None, shared: bool = False) -> Iterator[None]:
        """Findings of what models may have `shared`, such as a file that is read once, name no model."""
        name = f"operating_models.{model}"
        try:
            with collected() as found:
                yield
        except InputError as error:
            if model is None:
                raise
            raise InputError(f"{name}: {error}") from error.__cause__
        if shared:
            give(found)
        else:
            for finding in found:
                self._models.setdefault(finding, {})[name] = None
