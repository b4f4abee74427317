"""Outputs under Windows' rules for names and open files, simulated on any system."""

import errno
import os
import time
from pathlib import Path

import pytest

from gpucat import system
from gpucat.atomic import atomic_path, check_destination, check_writable
from gpucat.errors import InputError


@pytest.fixture(autouse=True)
def _windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    Path("out.csv").write_bytes(b"old")


def hold_open(monkeypatch, method, n_tries):
    real, tries = getattr(Path, method), iter(range(n_tries))

    def refusing(path, *arguments, **how):
        if how.get("mode") != "rb" and next(tries, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, *arguments, **how)

    monkeypatch.setattr(Path, method, refusing)


def write(name):
    with atomic_path(name) as temporary:
        temporary.write_bytes(b"new")


def contents():
    return {name: Path(name).read_bytes() for name in os.listdir()}


def test_a_virus_scanner_is_waited_for(monkeypatch):
    hold_open(monkeypatch, "replace", 3)
    write("out.csv")
    assert contents() == {"out.csv": b"new"}


def test_an_output_that_stays_open_is_kept(monkeypatch):
    hold_open(monkeypatch, "replace", 1000)
    with pytest.raises(InputError, match="out.csv: it is open in another program.* Close it"):
        write("out.csv")
    assert contents() == {"out.csv": b"old"}


def test_a_locked_output_is_found_before_the_work(monkeypatch):
    hold_open(monkeypatch, "open", 1000)
    with pytest.raises(InputError, match="out.csv: it is open in another program"):
        check_writable("out.csv")
    assert contents() == {"out.csv": b"old"}


def test_other_systems_do_not_blame_an_open_file(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", False)
    hold_open(monkeypatch, "replace", 1)
    with pytest.raises(InputError, match="out.csv: permission denied"):
        write("out.csv")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("run 12:30.csv", "allows no ':'"),
        ("why?.csv", "allows no '\\?'"),
        ("nul.csv", "keeps the name nul for a device"),
        ("COM1.csv.gz", "keeps the name COM1"),
        ("model.", "no dot or space at the end"),
        pytest.param("x" * 256, "too long", id="long"),
    ],
)
def test_names_that_windows_would_misread(name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(name)
    assert contents() == {"out.csv": b"old"}


@pytest.mark.parametrize("name", ["control.csv", "com10.csv", "my.nul.csv", "答え [1].csv"])
def test_names_that_windows_allows(name):
    write(os.path.abspath(name))
    assert contents()[name] == b"new"


def test_the_null_device_is_written_to():
    write(os.devnull)
    assert contents() == {"out.csv": b"old"}


def test_a_long_path_is_not_called_a_missing_folder(monkeypatch):
    def not_found(path, *_, **__):
        raise FileNotFoundError(errno.ENOENT, "No such file", f"{path}{'x' * 200}")

    monkeypatch.setattr(Path, "touch", not_found)
    with pytest.raises(InputError, match="too long for Windows"):
        check_writable("x" * 50)
    with pytest.raises(InputError, match="its folder does not exist"):
        check_writable("absent/" + "x" * 50)


def test_a_drive_that_does_not_number_its_files(monkeypatch):
    def unnumbered(path, real=os.stat, **how):
        mode, _, *rest = real(path, **how)
        return os.stat_result((mode, 0, *rest))

    Path("in.csv").touch()
    with monkeypatch.context() as drive:
        drive.setattr(os, "stat", unnumbered)
        check_destination("out.csv", ["in.csv"])
        with pytest.raises(InputError, match="is also an input"):
            check_destination("./in.csv", ["in.csv"])
