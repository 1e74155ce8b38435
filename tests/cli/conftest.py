"""Run the command line in an empty folder."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

from delaysynth.cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def run(*arguments, plant=None):
        if plant is not None:
            Path("plant.yaml").write_text(plant, encoding="utf-8")
            arguments = (arguments[0], "plant.yaml", *arguments[1:])
        return Result(main(arguments), *capsys.readouterr())

    return run
