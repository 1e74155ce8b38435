"""What every command shares."""

import os
import subprocess
import sys

import pytest

from delaysynth import __version__, cli

PROGRAM = [sys.executable, "-m", "delaysynth"]


def test_version():
    result = subprocess.run([*PROGRAM, "--version"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, f"delaysynth {__version__}\n")


@pytest.mark.parametrize("arguments", [[], ["design", "--help"], ["analyze", "--help"]])
def test_help_gives_the_sign(command, capsys, arguments):
    with pytest.raises(SystemExit, match="0"):
        command(*arguments)
    assert "u = +K y" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyse"], "did you mean 'analyze'"),
        (["design"], "PLANT"),
        (["design", "p.yaml", "--jsn"], "--jsn"),
        (["design", "a\x1b[2J\n.yaml"], r"a\x1b[2J\n.yaml: no such file"),
    ],
)
def test_misuse_gets_one_line(command, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out) == (2, "") and message in err and err.count("\n") == 1


def test_interruption(command, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("delaysynth.commands.design.run", interrupt)
    assert command("design", "p.yaml") == (130, "", "delaysynth: interrupted\n")


def test_closed_pipe_is_silent_and_files_are_still_written(tmp_path):
    (tmp_path / "p.yaml").write_text("A: 1\nB: 1")
    reading, writing = os.pipe()
    os.close(reading)
    arguments = ["design", "p.yaml", "--strategy", "eps1", "--order", "1", "--export", "K.csv"]
    result = subprocess.run(
        [*PROGRAM, *arguments], cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")
    assert float((tmp_path / "K.csv").read_text()) < -1


@pytest.mark.parametrize(("before", "after"), [({}, "1"), ({"OMP_NUM_THREADS": "4"}, None)])
def test_one_thread_unless_the_user_chose(monkeypatch, before, after):
    monkeypatch.setattr(os, "environ", dict(before))
    cli.main(["unknown"])
    assert os.environ.get("OPENBLAS_NUM_THREADS") == after
