"""How much memory this machine has free, sizes in words, and how often Python looks for garbage."""

import atexit
import gc
import math
from pathlib import Path

import psutil


def in_words(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1)) // 3), 1), 4)
    return f"{size / 1000**power:,.1f} {'kMGT'[power - 1]}B"


def available_memory() -> int:
    """Free memory, within the limit of a container or a batch job where there is one."""
    available = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            available = min(available, int(Path(limit).read_text()))
        except (OSError, ValueError):
            continue
    return available


def collect_garbage_rarely() -> None:
    """For the command and its workers. The libraries hold many objects, which are slow to look through."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
