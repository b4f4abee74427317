import tempfile

from gpucat.folders import private_temporary_folder


def test_the_folder_is_private(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = private_temporary_folder()
    assert folder.parent == tmp_path
    folder.chmod(0o777)
    assert private_temporary_folder() is None


def test_nothing_is_put_beside_the_users_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert private_temporary_folder() is None
    assert list(tmp_path.iterdir()) == []
