import os
import tempfile

import pytest

from gpucat.folders import private_temporary_folder


@pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")
def test_the_folder_is_private(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = private_temporary_folder()
    assert folder.parent == tmp_path
    folder.chmod(0o777)
    assert private_temporary_folder() is None


def test_without_user_ids_the_folder_must_be_in_the_profile(tmp_path, monkeypatch):
    own, shared = tmp_path / "ann" / "Temp", tmp_path / "Temp"
    own.mkdir(parents=True)
    shared.mkdir()
    monkeypatch.delattr(os, "getuid", raising=False)
    monkeypatch.delenv("LOCALAPPDATA", raising=False)
    monkeypatch.setenv("USERPROFILE", str(own.parent))
    monkeypatch.setattr(tempfile, "tempdir", str(own))
    assert [private_temporary_folder()] == list(own.iterdir())
    monkeypatch.setattr(tempfile, "tempdir", str(shared))
    assert private_temporary_folder() is None
    assert list(shared.iterdir()) == []


def test_nothing_is_put_beside_the_users_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert private_temporary_folder() is None
    assert list(tmp_path.iterdir()) == []
