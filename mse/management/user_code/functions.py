"""Finding users' own functions, and calling them under guard."""

import importlib
import runpy
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator

from mse.errors import InputError, suggest
from mse.management.user_code import helper_modules
from mse.management.user_code.files import file_of, is_installed
from mse.population.biology import Change

_LOADERS = (importlib.__file__, runpy.__file__, helper_modules.__file__)
_FAILURES: ContextVar[list[str] | None] = ContextVar("failures", default=None)

Answer = TypeVar("Answer")


class FunctionFailed(InputError):
    """A user's function raised an exception, or gave an answer that cannot be used."""


def _is_reference(text: str) -> str:
    home, _, name = text.rpartition(":")
    if not home or not name:
        raise ValueError(f'\'{text}\' does not name a function. Write "FILE.py:NAME" or "MODULE:NAME"')
    return text


Function = Callable[..., Any] | Annotated[str, AfterValidator(_is_reference)]


def names_function(value: Any) -> bool:
    return callable(value) or (isinstance(value, str) and ":" in value)


def reference_to(function: Callable[..., Any]) -> str:
    """How a stored scenario names a function that was given as an object."""
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def require_findable(reference: str) -> None:
    """What can be checked without running any code."""
    home, _, name = reference.rpartition(":")
    if home == "__main__" or not name.isidentifier():
        raise InputError(f"{reference} was defined in a script. Run that script, or name it as FILE.py:NAME.")
    if home.endswith(".py"):
        if not file_of(home):
            raise InputError(
                f"{reference}: there is no file {home}. Give its path from the scenario's folder."
            )
    elif not is_installed(top := home.partition(".")[0]):
        raise InputError(
            f"{home} could not be loaded: ModuleNotFoundError: No module named '{top}'. Install it."
        )


def load_function(reference: str) -> Callable[..., Any]:
    """The function that `FILE.py:NAME` or `MODULE:NAME` names. A file's is sent to the workers as code."""
    require_findable(reference)
    home, _, name = reference.rpartition(":")
    helpers = helper_modules.HelperModules(Path(home)) if home.endswith(".py") else None
    try:
        with helpers.importable() if helpers else nullcontext():
            names = runpy.run_path(home) if helpers else vars(importlib.import_module(home))
    except (Exception, SystemExit) as error:
        raise InputError(f"{home} could not be loaded: {_described(error)}. Correct it.") from error
    if not callable(names.get(name)):
        functions = [key for key, value in names.items() if callable(value) and not key.startswith("_")]
        raise InputError(f"{home} has no function '{name}'. {suggest(name, functions)}")
    return helper_modules.WithHelpers(names[name], helpers) if helpers and helpers.names else names[name]


def _described(error: BaseException) -> str:
    """The error, and the last line that it passed in the first of the user's files."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)[1:]
        if frame.filename not in _LOADERS and not frame.filename.startswith("<frozen")
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
    return f"{type(error).__name__}{place}: {error}".rstrip(".")


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def alone(replicate: int, array: np.ndarray) -> np.ndarray:
    return _read_only(array[..., replicate : replicate + 1] if array.shape[-1] > 1 else array)


def guarded(
    function: Callable[..., Any],
    bound: Callable[[Change], Callable[[], Any]],
    checked: Callable[[Any, int], np.ndarray],
    replicates: int,
    year: int,
    probes: int = 1,
) -> np.ndarray:
    """A function's answer for a block, checked against its answers for `probes` replicates alone.

    `bound` gives the function its arguments, with their arrays changed. `checked` turns its answer for
    so many replicates into an array that ends in their axis.
    """

    def call(change: Change, width: int) -> np.ndarray:
        ready = bound(change)
        try:
            answer = ready()
        except (Exception, SystemExit) as error:
            raise FunctionFailed(f"{_name(function)} raised {_described(error)}.") from error
        try:
            return checked(answer, width)
        except InputError as error:
            raise FunctionFailed(str(error)) from None

    together = call(_read_only, replicates)
    for probe in range(probes):
        lone = (1 + 7 * year + probe) % replicates
        if not np.allclose(
            call(partial(alone, lone), 1)[..., 0], together[..., lone], rtol=1e-7, atol=0, equal_nan=True
        ):
            raise InputError(
                f"{_name(function)} mixes replicates: one of them gets another answer when it is alone. "
                "Do not take a mean or a sum along the last axis. Do not keep state inside the function. "
                "Do not draw random numbers."
            )
    return together


@contextmanager
def noting_failures(carry_on: bool) -> Iterator[list[str]]:
    """If `carry_on`, a function that fails inside this block is noted in the list, and stops nothing."""
    failures: list[str] = []
    token = _FAILURES.set(failures if carry_on else None)
    try:
        yield failures
    finally:
        _FAILURES.reset(token)


def each_alone(
    answer: Callable[[int], Answer], replicates: int, when: str, failure: FunctionFailed | None
) -> list[Answer | None]:
    """After a `failure` on the whole block: each replicate's own answer, or None where it fails too.

    One replicate's failure must not reach its neighbours.
    """
    failures = _FAILURES.get()
    if failure and failures is None:
        raise failure

    def attempt(replicate: int) -> Answer | None:
        try:
            return answer(replicate)
        except FunctionFailed as error:
            if failures == []:
                failures.append(f"{when}: {error}")
            return None

    answers = [attempt(replicate) for replicate in range(replicates)]
    if failure and all(found is not None for found in answers):  # the function cannot work on a block
        raise failure
    return answers


def _name(function: Callable[..., Any]) -> str:
    return f"the function {getattr(function, '__name__', type(function).__name__)}"
