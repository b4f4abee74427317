"""What was stored with a release still opens, and what was written against one still runs."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import gpucat
from tests.released.observing import observe
from tests.released.pin import current_surface, examples

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))


def each(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


def assert_includes(found, expected, where):
    """A mapping may have gained keys. All else is as it was."""
    if isinstance(expected, dict):
        for key, part in expected.items():
            assert key in found, f"{where} lacks {key}"
            assert_includes(found[key], part, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, part in enumerate(expected):
            assert_includes(found[index], part, f"{where}[{index}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-9), where
    else:
        assert (found, type(found)) == (expected, type(expected)), where


def assert_as_released(thing, path):
    rows = json.loads((path.parent / "new_rows.json").read_text())
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    assert_includes(observe(thing, rows), expected, path.stem)


@each("*.gpucat")
def test_a_model_file_opens_whole(path):
    assert_as_released(gpucat.load(path), path)


@each("*.pickle")
def test_a_pickle_opens_whole_and_can_be_pickled_again(path):
    thing = pickle.loads(path.read_bytes())
    assert_as_released(pickle.loads(pickle.dumps(thing)), path)
    assert_as_released(thing, path)


@each("*.gpucat")
def test_an_old_pickle_can_be_saved_as_a_model_file(path, tmp_path):
    pickle.loads(path.with_suffix(".pickle").read_bytes()).save(tmp_path / "again.gpucat")
    assert_as_released(gpucat.load(tmp_path / "again.gpucat"), path)


@each("selection.pickle")
def test_a_pickle_opens_before_gpucat_is_imported(path):
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).best)"
    best = json.loads((path.parent / "expected.json").read_text())["selection"]["best"]
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == f"{best}\n"


@each("surface.txt")
def test_nothing_public_is_lost(path):
    assert set(path.read_text().splitlines()) - set(current_surface(examples())) == set()
