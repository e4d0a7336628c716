"""A file that cannot be written is named, with the cause, and the results are printed first."""

import errno
import os
from pathlib import Path

import pytest
import xarray as xr
from matplotlib.figure import Figure

import mse

ADVISE = ("advise", "bundled:no-ages", "--set", "linf=60", "--set", "k=0.18")
RULE = {"rule": "constant-f", "ftarget": 0.3, "estimator": "perfect"}


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number), ".1234abcd.tmp")

    return fail


@pytest.mark.parametrize(
    ("writer", "number", "options", "name"),
    [
        ((xr.Dataset, "to_netcdf"), errno.EACCES, ("--out", "mine.nc"), "mine.nc"),  # as netCDF reports it
        ((Figure, "savefig"), errno.ENOSPC, ("--plots", "figures"), "catch-advice.png"),
        ((os, "fsync"), errno.EDQUOT, ("--out", "mine.nc"), "mine.nc"),
    ],
)
def test_a_full_disk(cli, monkeypatch, writer, number, options, name):
    monkeypatch.setattr(*writer, failing(number))
    status, out, errors = cli(*ADVISE, *options)
    assert status == 1 and "advice" in out.lower() and name in errors and "Check the free space" in errors
    assert ".tmp" not in errors and "Errno" not in errors and not list(Path().rglob("*.tmp"))


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::mse.DataWarning")
def test_a_read_only_folder(cli, monkeypatch):
    stock = {"path": "bundled:example-stock", "last_year": 2022}
    mse.run(mse.Scenario(stock=stock, procedures={"a": RULE}), replicates=2, years=1, out="result.nc")
    monkeypatch.setattr(Path, "touch", failing(errno.EROFS))
    status, out, errors = cli("monitor", "result.nc", "bundled:example-stock")
    assert status == 2 and "Outside their intervals" in out
    assert "monitoring.png: Read-only file system" in errors and "--plots" in errors
    errors = cli(*ADVISE, "--plots", "figures")[2]
    assert "figures: Read-only file system" in errors and ".tmp" not in errors


@pytest.mark.parametrize("command", ["inspect", "run", "summary", "catch-at-age"])
@pytest.mark.parametrize("name", ["~nobody-at-all.csv", "x" * 300])
def test_an_odd_name_gives_a_plain_error(cli, command, name):
    status, _, errors = cli(command, name)
    assert status in (1, 2) and name in errors and "Errno" not in errors
