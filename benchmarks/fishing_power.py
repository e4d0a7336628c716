"""Time and peak memory of `mse.fishing_power` on simulated logbooks, against the number of same-day pairs.

Each size runs in a process of its own, and reads its CSV file as a user's would be read.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from mse.fleets.simulate import Fleet
from timing import cpu_model

SIZES = [(125, 200), (250, 200), (500, 50), (500, 100), (500, 200)]
QUICK = [(50, 20), (100, 20), (100, 40)]
MEMORY_LIMIT = 1e9

_RUN = """
import json, resource, sys, time
from mse import fishing_power
start = time.perf_counter()
fishing_power(sys.argv[1], {"group": "port"})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - start, peak]))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small fleets, to check that it runs")
    sizes = QUICK if parser.parse_args().quick else SIZES
    print(f"Fishing power, every vessel at sea every day, on {cpu_model()}")
    print(f"{'vessels':>9}{'days':>6}{'same-day pairs':>16}{'s':>8}{'us per pair':>13}{'peak MB':>9}")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "logbook.csv"
        for vessels, days in sizes:
            Fleet(vessels, days, at_sea=1).table(1).round(4).to_csv(path, index=False)
            seconds, peak = json.loads(subprocess.check_output([sys.executable, "-c", _RUN, path]))
            pairs = days * vessels * (vessels - 1) // 2
            rows.append((pairs, seconds, peak))
            print(
                f"{vessels:9}{days:6}{pairs:16,}{seconds:8.2f}{1e6 * seconds / pairs:13.2f}{peak / 1e6:9.0f}"
            )
    pairs, seconds, peak = np.array(rows).T
    growth = np.polyfit(np.log(pairs), np.log(seconds), 1)[0]
    print(f"Time grows as pairs^{growth:.2f} (target: 1 at most).")
    print(f"Peak memory is {peak.max() / 1e6:.0f} MB (target: under {MEMORY_LIMIT / 1e6:.0f}).")
    if peak.max() >= MEMORY_LIMIT:
        sys.exit("Over the memory limit.")


if __name__ == "__main__":
    main()
