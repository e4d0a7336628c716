"""Time and peak memory of `mse run` as replicates and sweep points grow."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from timing import cpu_model


def measure(*options: str) -> tuple[float, float]:
    """Seconds, and the peak MB resident in the command and its workers together, sampled every 20 ms."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mse", "run", "north-sea-cod", f"--out={Path(folder, 'result.nc')}"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [*command, "--set=errors=plausible", *options],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.02)
        if process.returncode:
            sys.exit(f"mse run {' '.join(options)} failed")
        return time.perf_counter() - start, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs; too small to measure")
    replicates = 4 if parser.parse_args().quick else 1000
    print(f"{cpu_model()}; the whole command, with its closing table\n\n22 cases of north-sea-cod, one core")
    measure("--replicates=1", "--jobs=1")
    small, large = (measure(f"--replicates={count}", "--jobs=1") for count in (replicates, 10 * replicates))
    for name, (seconds, megabytes) in {f"{replicates} replicates": small, "ten times as many": large}.items():
        print(f"  {name:30}{seconds:8.1f} s{megabytes:8.0f} MB")
    print(f"  {'ratio':30}{large[0] / small[0]:8.2f}  {large[1] / small[1]:8.2f}")

    sweeps = ("lam={from=0.05,to=1,step=0.05}", "catch_cv={from=0.02,to=0.4,step=0.02}")
    seconds, megabytes = measure(f"--replicates={replicates}", *(f"--set=sweep.{sweep}" for sweep in sweeps))
    print(f"\n400 sweep points x 2 procedures x {replicates} replicates x 20 years, all cores")
    print(f"  {'':30}{seconds:8.1f} s{megabytes:8.0f} MB")


if __name__ == "__main__":
    main()
