"""A run's finished blocks, kept beside its output until the result is complete."""

import re
import shutil
import zipfile
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.execution.tasks import Arrays, Block
from mse.io.output import cause, probe, replacing

Checkpoints = MutableMapping[Block, Arrays]

# The folder of one run. Release 0.1 gave it 32 digits.
_RUN = re.compile(r"([0-9a-f]{16}){1,2}")
_LONGEST_NAME = len("999999-999999999-512.npz")
_BLOCK_FILE = re.compile(r"(\d+)-(\d+)-(\d+)\.npz")


def checkpoint_folder(out: Path) -> Path:
    return out.with_name(f"{out.name[:200]}.parts")


class DiskCheckpoints(Checkpoints):
    """One file for each finished block. A file appears only when complete, and a damaged one is dropped."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._blocks: set[Block] = set()
        for path in folder.iterdir():
            if (match := _BLOCK_FILE.fullmatch(path.name)) and _is_sound(path):
                self._blocks.add(Block(*map(int, match.groups())))
            else:
                path.unlink()

    def _path(self, block: Block) -> Path:
        return self.folder / f"{'-'.join(map(str, block))}.npz"

    def __getitem__(self, block: Block) -> Arrays:
        if block not in self._blocks:
            raise KeyError(block)
        with np.load(self._path(block)) as file:
            return dict(file)

    def __setitem__(self, block: Block, arrays: Arrays) -> None:
        with replacing(self._path(block)) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        self._blocks.add(block)

    def __delitem__(self, block: Block) -> None:
        self._blocks.remove(block)
        self._path(block).unlink()

    def __contains__(self, block: object) -> bool:
        return block in self._blocks

    def __iter__(self) -> Iterator[Block]:
        return iter(sorted(self._blocks))

    def __len__(self) -> int:
        return len(self._blocks)

    @property
    def size(self) -> int:
        return sum(self._path(block).stat().st_size for block in self._blocks)


def _is_sound(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, EOFError, NotImplementedError, RuntimeError, ValueError):
        return False


def _make_folder(folder: Path) -> None:
    """A path that is too long for Windows is found here, before any block is simulated."""
    try:
        folder.mkdir(exist_ok=True)
        probe(folder, _LONGEST_NAME)
    except OSError as error:
        why = cause(error, "Choose a shorter path, or another folder.")
        raise InputError(f"Cannot keep blocks in {folder}: {why}") from None


@contextmanager
def open_checkpoints(out: Path, fingerprint: str) -> Iterator[DiskCheckpoints]:
    """This run's checkpoints, under a lock. The system releases the lock even if the process is killed.

    Each fingerprint has its own folder, so a mistyped command does not delete the blocks of another run.
    All the folders are removed once a run has completed this output.
    """
    root = checkpoint_folder(out)
    own, lock = root / fingerprint[:16], FileLock(root / "lock")
    try:
        root.mkdir(exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is writing {out}. Wait for it, or choose another name.") from None
    except OSError as error:
        why = cause(error, "Move it, or choose another name.")
        raise InputError(f"Cannot keep blocks in {root}: {why}") from None
    try:
        _make_folder(own)
        yield DiskCheckpoints(own)
        for folder in root.iterdir():
            if _RUN.fullmatch(folder.name):
                shutil.rmtree(folder, ignore_errors=True)
    finally:
        with suppress(OSError):
            own.rmdir()
        lock.release()
        with suppress(OSError):
            if {path.name for path in root.iterdir()} <= {"lock"}:
                (root / "lock").unlink(missing_ok=True)
                root.rmdir()
