"""The core runs without the libraries that take seconds to import."""

import shutil

import numpy as np
import pytest

from gpucat.datasets import load

HEAVY = ("dask", "joblib", "matplotlib", "llvmlite", "narwhals", "pandas", "scipy", "sklearn")
COMMANDS = """
    import sys
    from gpucat.cli import main

    for line in sys.argv[1:]:
        try:
            main(line.split())
        except SystemExit as stop:
            assert stop.code == 0, line
    print(*sys.modules, file=sys.stderr)
"""


@pytest.fixture
def imported(python, tmp_path):
    shutil.copy(load("dermatology").path, tmp_path / "t.csv")

    def run(*lines):
        done = python(COMMANDS, *lines, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return set(done.stderr.split())

    return run


def test_reading_fitting_reporting_saving_loading_and_predicting(imported):
    found = imported(
        "fit t.csv --report r.html --model m.gpucat -o out.parquet",
        "fit out.parquet -k 3 --method kprototypes --json -o out.csv",
        "fit out.parquet -k 3 --na 0 --method latent_class",
        "predict m.gpucat t.csv -o again.csv",
    )
    assert {"numpy", "gpucat.model.fit"} <= found
    assert found.isdisjoint([*HEAVY, "gpucat.estimators", "array_api_compat.numpy"])


def test_an_array_file(imported, tmp_path):
    np.save(tmp_path / "numbers.npy", np.arange(60).reshape(20, 3) % 4 / 2)
    np.save(tmp_path / "words.npy", load("zoo").data)
    assert imported("fit numbers.npy -k 2", "fit words.npy -k 2").isdisjoint(HEAVY)
