"""Plants, configs and commands that the sweep's tests share."""

import json
import subprocess
import sys
from pathlib import Path

import xarray as xr

ROOT = Path(__file__).resolve().parents[2]
PAPER_1 = {
    "A": [[0.2, 0], [0.2, -0.2]],
    "B": [[-1, 0], [-1, -1]],
    "initial_gains": {"paper": [[1.2, 0], [-1, 1.8]]},
}
SCALAR = {"A": [[0.5]], "B": [[1]]}


def write_config(folder, **keys):
    config = {"systems": {"scalar": SCALAR}, "orders": [1], "strategies": ["jordan"]}
    path = folder / "config.json"
    path.write_text(json.dumps({**config, "initial_gains": ["lqr"], **keys}))
    return path


def run_command(config, folder, *options):
    """``delaysynth run`` as far as the dataset: the figures have their own tests."""
    command = [sys.executable, "-m", "delaysynth", "run", str(config), "-o", str(folder)]
    return [*command, "--", "results/sweep.nc", "--cores", "1", *options]


def finish(command, **options):
    return subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def succeed(command, **options):
    done = finish(command, **options)
    assert done.returncode == 0, done.stdout
    return done.stdout


def case_times(folder):
    cases = folder / "results/cases"
    return {str(path.relative_to(cases)): path.stat().st_mtime_ns for path in cases.rglob("*.nc")}


def results(folder):
    """The dataset without what differs from run to run."""
    return xr.load_dataset(folder / "results/sweep.nc").drop_vars("seconds")
