"""The time of three loops in this checkout, as a share of their time in another.

git worktree add ../released REVISION
python benchmarks/against_release.py ../released
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import quantiles

from timing import cpu_model

# One process can be a few percent faster than another with the same code, so several are started.
PROCESSES, RUNS = 9, 4
LOOPS = {
    "thesis": "import thesis_case; scenario = thesis_case.one_point(1000)",
    "rfb": "import rfb_loop; scenario = rfb_loop.rfb_scenario(1000)",
    "SAM": "import sam_loop; scenario = sam_loop.cod().with_settings({'run.replicates': 128})",
}
# It runs once for each line that it is sent.
_TIMED = """
import sys, time, warnings, mse
warnings.simplefilter("ignore")
for _ in sys.stdin:
    start = time.perf_counter()
    mse.run(scenario, jobs=1)
    print(time.perf_counter() - start, flush=True)
"""


def started(checkout: Path, setup: str) -> subprocess.Popen[str]:
    paths = os.pathsep.join(str(checkout / part) for part in (".", "kernels", "benchmarks"))
    return subprocess.Popen(
        [sys.executable, "-c", setup + _TIMED],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": paths},
    )


def seconds(process: subprocess.Popen[str]) -> float:
    assert process.stdin and process.stdout
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def ratio(checkouts: tuple[Path, Path], setup: str) -> float:
    """Of the best times of two new processes, which run in turn."""
    with started(checkouts[0], setup) as this, started(checkouts[1], setup) as other:
        ours, theirs = map(min, zip(*((seconds(this), seconds(other)) for _ in range(RUNS)), strict=True))
    return ours / theirs


def main() -> None:
    checkouts = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    print(f"{cpu_model()}; {PROCESSES} pairs of processes")
    for name, setup in LOOPS.items():
        low, middle, high = quantiles(ratio(checkouts, setup) for _ in range(PROCESSES))
        print(f"{name}: a median ratio of {middle:.3f}, with quartiles of {low:.3f} and {high:.3f}")


if __name__ == "__main__":
    main()
