import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpucat.cli import main


@pytest.fixture
def gpucat_command(capsys, tmp_path, monkeypatch):
    """Run the command in a folder that holds t.csv, with Python's usual warning filter."""
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("first,second,third\na,a,p\na,a,q\na,b,p\nb,b,r\nb,c,r\nc,c,r\n")

    def run(line, *more):
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            with pytest.raises(SystemExit) as stop:
                main([*line.split(), *more])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
