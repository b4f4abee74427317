"""What only a real process shows: imports, pipes and terminals."""

import os
import subprocess
import sys

import pytest

import gpucat

TABLE = b"first,second\n" + b"a,b\nc,d\n" * 2


def python(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *arguments], timeout=60, **options)


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    done = python("-X", "importtime", "-m", "gpucat", *arguments, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("Usage: gpucat")
    assert "gpucat.cli" in imported
    assert not imported & {"numpy", "llvmlite", "pandas", "pyarrow", "scipy", "sklearn"}


def test_version(gpucat_command):
    assert gpucat_command("--version").out == f"gpucat {gpucat.__version__}\n"


def test_standard_input_can_be_labelled(tmp_path):
    out = tmp_path / "out.csv"
    done = python("-m", "gpucat", "fit", "-", "-k", "2", "-o", out, input=TABLE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.startswith(b"Read 4 rows from standard input")
    assert set(out.read_text().split()[1:]) in ({"a,b,0", "c,d,1"}, {"a,b,1", "c,d,0"})


def test_a_reader_that_leaves_early_gets_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        done = python("-m", "gpucat", "fit", "-", "-k", "2", input=TABLE, stdout=pipe)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs an escape code in a file's name")
def test_progress_shows_a_file_name_as_text(gpucat_command, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.modules["gpucat.cli.fit"], "PROGRESS_DELAY", 0)
    os.rename("t.csv", "\x1b]0;title.csv")
    done = gpucat_command("fit \x1b]0;title.csv -k 2 -o out.csv")
    assert "title.csv" in done.err
    assert "\x1b]0;" not in done.err
