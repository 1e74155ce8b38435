import tomllib

import yaml
from sweep_support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# Conda's packages without the desktop and cloud extras.
CONDA_NAMES = {"matplotlib-base": "matplotlib", "snakemake-minimal": "snakemake"}


def test_the_conda_environment_is_in_step_with_pyproject():
    *listed, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    for conda_name, name in CONDA_NAMES.items():
        listed = [requirement.replace(conda_name, name) for requirement in listed]
    extras = PROJECT["optional-dependencies"]
    expected = {*PROJECT["dependencies"], *extras["mosek"], *extras["slurm"]}
    expected |= {f"python{PROJECT['requires-python']}", "pip", "--editable ."}
    assert {*listed, *from_pip["pip"]} == expected


def test_the_slurm_profile_keeps_the_default_profiles_rules_for_rerunning():
    default, slurm = (
        yaml.safe_load((ROOT / "profiles" / name / "config.yaml").read_text())
        for name in ("default", "slurm")
    )
    # A cluster's scheduler must not be flooded.
    del default["max-jobs-per-timespan"]
    assert default.items() <= slurm.items()
