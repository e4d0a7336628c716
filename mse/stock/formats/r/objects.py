"""Find the stocks in R files, choose one, and find the indices and reference points that go with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mse.errors import InputError
from mse.findings import GUESSED, LEFT_OUT
from mse.io.r_file import read_r
from mse.io.r_value import RValue
from mse.stock.formats.r.flr_index import is_flindex
from mse.stock.formats.r.flr_stock import is_flstock
from mse.stock.formats.r.points import reference_points
from mse.stock.formats.r.sam_fit import is_sam_fit

STOCK, INDICES, INDEX, POINTS, OTHER = "stock", "indices", "index", "reference points", "other"
_DEEPEST_LIST, _MOST_LISTED = 10, 40


class SeveralStocksError(InputError):
    """The files hold more than one stock, and no name tells which is meant."""


@dataclass(frozen=True, eq=False)
class Saved:
    file: Path
    path: tuple[str, ...]
    """The object's name, after those of the lists that hold it. In a folder, the file's name comes first."""
    value: RValue
    role: str

    @property
    def label(self) -> str:
        return "/".join(self.path)

    def __str__(self) -> str:
        return f"{self.label} ({self.value.kind})"


def find_objects(file: Path, prefix: tuple[str, ...] = ()) -> list[Saved]:
    return [one for name, value in read_r(file) for one in _within(file, (*prefix, name), value)]


def _within(file: Path, path: tuple[str, ...], value: RValue) -> Iterator[Saved]:
    """A list is opened only if it holds something that we read."""
    role = _role(value)
    if role in (OTHER, POINTS) and len(path) < _DEEPEST_LIST:
        items = (item for item in value.items if item[1].kind not in ("NULL", "numbers", "text"))
        inner = [one for name, item in items for one in _within(file, (*path, name), item)]
        if any(one.role != OTHER for one in inner):
            yield from inner
            yield from [Saved(file, path, value, role)] if role == POINTS else []
            return
    yield Saved(file, path, value, role)


def _role(value: RValue) -> str:
    if is_flstock(value) or is_sam_fit(value):
        return STOCK
    if is_flindex(value):
        return INDEX
    if value.items and all(is_flindex(item) for _, item in value.items):
        return INDICES
    return POINTS if reference_points(value) else OTHER


def listed(objects: list[Saved], separator: str = ", ") -> str:
    more = [f"and {len(objects) - _MOST_LISTED} more"] if len(objects) > _MOST_LISTED else []
    return separator.join([*map(str, objects[:_MOST_LISTED]), *more]) or "nothing"


def named(objects: list[Saved], name: str) -> list[Saved]:
    """By the whole label, or else by its end, by any part of it, or by the name that FLR keeps in a slot."""
    part = f"/{name.strip().replace('$', '/').casefold()}/"
    for matches in (
        lambda one: one.label == name,
        lambda one: f"/{one.label}/".endswith(f"/{name}/"),
        lambda one: part in f"/{one.label.casefold()}/",
        lambda one: one.value.slot("name").strings == [name],
    ):
        if found := list(filter(matches, objects)):
            return found
    return []


def choose_stock(objects: list[Saved], name: str | None, source: Path) -> Saved:
    if not (stocks := [one for one in objects if one.role == STOCK]):
        has_indices = any(one.role in (INDEX, INDICES) for one in objects)
        hint = " Give the stock's file, and this one with --fleets." if has_indices else ""
        raise InputError(
            f"{source}: there is no FLStock and no fit of SAM. It holds {listed(objects)}.{hint}"
        )
    chosen = stocks if name is None else named(stocks, name)
    if len(chosen) == 1:
        return chosen[0]
    choices = "Choose one with --name, or with name in a scenario's [stock]:\n  " + listed(
        chosen or stocks, "\n  "
    )
    if not chosen:
        raise InputError(f"{source} holds no stock named '{name}'. {choices}")
    others = [one for one in objects if one.role != STOCK]
    also = f"\nIt also holds {listed(others)}." if others else ""
    raise SeveralStocksError(f"{source} holds {len(chosen)} stocks. {choices}{also}")


def belonging_to(stock: Saved, objects: list[Saved], *roles: str) -> list[Saved]:
    """The nearest objects with these roles, leaving out any that lie nearer to another stock."""
    others = [one for one in objects if one.role == STOCK and one is not stock]
    own = {
        one: near
        for one in objects
        if one.role in roles
        and (near := _nearness(one, stock)) >= max((_nearness(one, other) for other in others), default=near)
    }
    nearest = max(own.values(), default=None)
    found = [one for one, near in own.items() if near == nearest]
    if len(usual := [one for one in found if one.role == POINTS and one.path[-1] == "refpts"]) == 1:
        found = usual
    if len(found) > 1 and any(one.role != INDEX for one in found):
        # A single index beside a whole set has usually been taken from it.
        if len(sets := [one for one in found if one.role != INDEX]) > 1:
            remedy = f" Choose with --name '{stock.label},{sets[0].label}'." if INDICES in roles else ""
            LEFT_OUT.at(stock.file).warn(
                f"{listed(sets)} could each go with {stock.label}, so none is read.{remedy}"
            )
        found = sets if len(sets) == 1 else []
    if shared := [one for one in found if any(_nearness(one, other) == nearest for other in others)]:
        GUESSED.at(stock.file).warn(
            f"there are several stocks, and {listed(shared)} is taken to go with {stock.label}."
        )
    return found


def _nearness(one: Saved, other: Saved) -> tuple[bool, int]:
    """Whether they have the same name in different lists, and how many lists hold them both."""
    differ = [mine != theirs for mine, theirs in zip(one.path, other.path, strict=False)]
    return one.path[-1] == other.path[-1], [*differ, True].index(True)
