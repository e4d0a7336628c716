import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import xarray as xr

ROOT = Path(__file__).parents[1]


def reuse_compiled_kernels(site):
    """numba takes them only for the same sources. test_installed_tutorials.py compiles a wheel's own."""
    kernels = ROOT / "kernels/mse_kernels"
    if (kernels / "__pycache__").is_dir():
        shutil.copytree(
            kernels / "__pycache__",
            site / "mse_kernels/__pycache__",
            ignore=shutil.ignore_patterns("*.pyc", "*.tmp*"),
        )
    for source in kernels.glob("*.py"):
        shutil.copystat(source, site / "mse_kernels" / source.name)


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert sorted(path.name for path in site.iterdir())[1:] == ["mse", "mse_kernels"]
    assert (site / "mse/bundled/studies/ices-cod-2019.toml").is_file()
    page = ROOT / "mse/performance/html"
    for file in [page / "page.html", *(page / "assets").iterdir()]:
        assert (site / file.relative_to(ROOT)).is_file()

    reuse_compiled_kernels(site)
    code = "import mse.cli.main, mse_kernels as k; print(mse.__file__, k.__file__); mse.cli.main.main()"
    command = [sys.executable, "-c", code, "run", "north-sea-cod", "--replicates", "2", "--years", "2"]
    out = subprocess.check_output(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, text=True
    )
    assert out.splitlines()[0].count(str(site)) == 2
    assert xr.load_dataset(tmp_path / "north-sea-cod.nc")["catch"].shape == (2, 11, 3, 2, 2)


def test_the_launch_script_runs(tmp_path):
    script = [sys.executable, ROOT / "scenarios" / "launch.py", "8"]
    assert "most stable lam" in subprocess.check_output(script, cwd=tmp_path, text=True)
    assert xr.load_dataset(tmp_path / "cod-sweep.nc")["overexploitation"].size == 3
