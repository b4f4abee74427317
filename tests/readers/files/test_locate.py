"""Finding files under Windows' rules, simulated on any system."""

import os
from types import SimpleNamespace

import pytest

from gpucat.errors import MissingFileError
from gpucat.readers.files import locate


def test_a_drive_letter_is_not_a_url():
    with pytest.raises(MissingFileError, match="no file matches this pattern"):
        locate.locate("C://absent/*.csv")


def test_backslashes_do_not_change_the_order(monkeypatch):
    monkeypatch.setattr(locate, "os", SimpleNamespace(sep="\\", fspath=os.fspath))
    paths = ["state=N\\1.pq", "state=NY\\2.pq", "state=NY\\10.pq"]
    assert sorted([paths[2], *paths[:2]], key=locate._natural_order) == paths


def test_a_copy_of_standard_input_that_is_still_open_goes_at_exit(python, tmp_path):
    code = """
        from pathlib import Path
        from unittest.mock import patch
        from gpucat.readers.files.locate import locate

        files = locate("-")
        copy = files[0].path
        with patch.object(Path, "unlink", side_effect=PermissionError):
            files.clear()
        print(copy.exists())
    """
    done = python(code, input="a,b\n", env=os.environ | {"TMPDIR": str(tmp_path)})
    assert (done.stdout, done.stderr, os.listdir(tmp_path)) == ("True\n", "", [])
