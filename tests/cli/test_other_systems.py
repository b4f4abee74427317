"""The command under the shells, consoles and signals of Windows and macOS, simulated."""

import errno
import io
import json
import os
import signal
import sys
import zipfile
from functools import partialmethod
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from gpucat import system
from gpucat.cli import main, terminal
from gpucat.cli.terminal import plain_endings


def test_patterns_are_not_expanded_as_file_names(gpucat_command, monkeypatch, capsys):
    Path("part-2.csv").write_bytes(b"a,b,total\nearly,x,1\nearly,x,2\n")
    Path("part-10.csv").write_bytes(b"a,b,total\nlate,y,1\nlate,y,2\n")
    line = "gpucat fit part-*.csv -k 2 --no-prepare --exclude t* -o out.csv"
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", line.split())
    with pytest.raises(SystemExit) as stop:
        main()
    assert (stop.value.code, capsys.readouterr().err) == (0, "")
    assert Path("out.csv").read_bytes().split()[1].startswith(b"early")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])
@pytest.mark.parametrize("line", ["fit 答.csv -k 2", "inspect 答.csv", "predict m 答.csv"])
def test_any_character_can_be_printed(line, encoding, gpucat_command, monkeypatch):
    Path("答.csv").write_bytes(("città😀,b\n" + "Łódź,x\nΩ😀,y\nΩ😀,x\n" * 4).encode())
    assert gpucat_command("fit 答.csv -k 2 --model m").status == 0
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), encoding))
    assert gpucat_command(line).status == 0
    assert "答.csv".encode(encoding, "backslashreplace") in printed.getvalue()


def test_every_text_file_names_its_encoding(gpucat_command, python):
    code = """
        import sys, warnings
        from gpucat.cli import main
        from gpucat.sources.budget import default_limit
        warnings.filterwarnings("error", category=EncodingWarning, module="gpucat")
        default_limit()
        for line in sys.argv[1:]:
            try:
                main(line.split())
            except SystemExit as stop:
                assert stop.code == 0, line
    """
    fit = "fit t.csv -k 2 --codebook c.toml -o o.csv --report r.html --model m"
    environment = os.environ | {"PYTHONWARNDEFAULTENCODING": "1"}
    done = python(code, "inspect t.csv -o c.toml", fit, "predict m t.csv", env=environment)
    assert done.returncode == 0, done.stderr


def test_outputs_have_the_same_bytes_on_windows(gpucat_command, monkeypatch):
    def made_on_windows(entry, *arguments, real=zipfile.ZipInfo.__init__, **how):
        real(entry, *arguments, **how)
        entry.create_system = 0

    def outputs():
        gpucat_command("inspect t.csv -o c.toml")
        gpucat_command("fit t.csv -k 2 --report r.html --model m")
        return [Path(name).read_bytes() for name in ("c.toml", "r.html", "m")]

    expected = outputs()
    os.remove("c.toml")
    monkeypatch.setattr(Path, "write_text", partialmethod(Path.write_text, newline="\r\n"))
    monkeypatch.setattr(zipfile.ZipInfo, "__init__", made_on_windows)
    assert outputs() == expected
    assert b"\r" not in expected[0] + expected[1]


@pytest.mark.parametrize("flag", ["IS_WINDOWS", "IS_MACOS"])
def test_outputs_that_differ_only_in_case_are_one_file(flag, gpucat_command, monkeypatch):
    monkeypatch.setattr(system, flag, True)
    done = gpucat_command("fit t.csv -k 2 -o out.csv --model OUT.csv")
    assert done.status == 2
    assert "both name OUT.csv" in done.err


def test_without_a_console(gpucat_command, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert gpucat_command("fit t.csv -k 2 -o out.csv").status == 0
    assert Path("out.csv").exists()


def test_without_posix_signals_and_user_ids(gpucat_command, monkeypatch):
    for module, names in {signal: "SIGHUP SIGPIPE SIGKILL", os: "getuid fchmod sysconf"}.items():
        for name in names.split():
            monkeypatch.delattr(module, name, raising=False)
    done = gpucat_command("fit t.csv -k 2 -o out.csv --model m --json")
    assert (done.status, json.loads(done.out)["output"]) == (0, "out.csv")


@pytest.mark.parametrize(
    ("is_pipe", "file", "is_silent"), [(True, None, True), (True, "f", False), (False, None, False)]
)
def test_a_broken_pipe_on_windows(is_pipe, file, is_silent, monkeypatch, capsys):
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    monkeypatch.setattr(terminal, "_prints_to_pipe", lambda: is_pipe)
    with pytest.raises(SystemExit) as stop, plain_endings():
        raise OSError(errno.EINVAL, "Invalid argument", file)
    assert (stop.value.code, capsys.readouterr().err == "") == (1, is_silent)


@pytest.mark.parametrize("is_ignored", [False, True])
def test_a_closed_terminal_or_ctrl_break_leaves_nothing(is_ignored, python, tmp_path):
    name = "SIGHUP" if hasattr(signal, "SIGHUP") else "SIGBREAK"
    code = f"""
        import signal
        from gpucat.atomic import atomic_path
        from gpucat.cli.terminal import plain_endings
        signal.signal(signal.{name}, signal.SIG_IGN if {is_ignored} else signal.SIG_DFL)
        with plain_endings(), atomic_path("out.csv"):
            signal.raise_signal(signal.{name})
    """
    status = python(code, cwd=tmp_path).returncode
    stopped = (128 + getattr(signal, name), [])
    assert (status, os.listdir(tmp_path)) == ((0, ["out.csv"]) if is_ignored else stopped)
