"""A file that is not a sound model of a known version gets one clear error, and runs nothing."""

import io
import json
import os
import pickle
import tracemalloc
import zipfile
from functools import reduce
from operator import getitem

import numpy as np
import pytest

import gpucat
from gpucat import InputError, KModes, WeightedKModes
from tests.storage.examples import customers, spelled_out
from tests.support import T

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")


@pytest.fixture
def path(tmp_path):
    KModes(2, init="cao").fit(T).save(tmp_path / "model.gpucat")
    return tmp_path / "model.gpucat"


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, changes, compression=zipfile.ZIP_STORED):
    every = members(path) | changes
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, data in every.items():
            if data is not None:
                archive.writestr(name, data)


def edit(path, keys, value):
    """Set one field of the document, or with `...` remove it."""
    document = json.loads(members(path)["model.json"])
    parent = reduce(getitem, keys[:-1], document)
    if value is ...:
        del parent[keys[-1]]
    else:
        parent[keys[-1]] = value
    rewrite(path, {"model.json": json.dumps(document)})


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def assert_refused(path, message):
    with pytest.raises(InputError, match=message) as caught:
        gpucat.load(path)
    assert str(path) in str(caught.value)


class Trap:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def test_a_pickle_does_not_run_alone_or_inside_the_file(path):
    trap = Trap(path.parent / "sprung")
    rewrite(path, {"labels.npy": npy(np.array([trap]))})
    assert_refused(path, "labels.npy is not a plain array")
    for protocol in range(6):
        path.write_bytes(pickle.dumps(trap, protocol))
        assert_refused(path, "is a pickle" if protocol > 1 else "is not a gpucat model")
        path.write_bytes(pickle.dumps(KModes(), protocol))
        assert_refused(path, "is a pickle")
    assert not trap.folder.exists()


def test_other_files(path):
    assert_refused(path.parent, "Cannot read")
    assert_refused(path.parent / "absent", "There is no model file")
    rewrite(path, {"model.json": '{"format": "another"}'})
    assert_refused(path, "is not a gpucat model")
    rewrite(path, {"model.json": None})
    assert_refused(path, "is not a gpucat model")
    path.write_text("a,b\n1,2\n")
    assert_refused(path, "is not a gpucat model")
    with pytest.raises(InputError, match="needs a path, not a BytesIO"):
        gpucat.load(io.BytesIO())


@pytest.mark.parametrize(
    ("keys", "value", "named"),
    [
        (["version"], 3, "format 3"),
        (["estimator"], "os.system", "the estimator 'os.system'"),
        (["parameters", "later"], 1, "the parameter 'later'"),
        (["parameters", "init"], {"type": "eval\x1b"}, r"a value of type 'eval\\x1b'"),
        (["table", "columns", 0, "kind"], "ranks", "a column of kind 'ranks'"),
        (["fit", "details"], ["radii"], "the table 'radii'"),
    ],
)
def test_a_newer_version_asks_for_an_upgrade(path, keys, value, named):
    edit(path, keys, value)
    assert_refused(path, f"has {named}, .* upgrade gpucat")


def test_a_parameter_that_the_file_predates_gets_its_default(path):
    edit(path, ["parameters", "max_iter"], ...)
    assert gpucat.load(path).max_iter == KModes().max_iter


def test_every_truncation_is_refused(path):
    whole = path.read_bytes()
    for length in [*range(2, len(whole), 7), 0, len(whole) - 1]:
        path.write_bytes(whole[:length])
        assert_refused(path, "is damaged")


def test_no_flipped_byte_changes_the_model(path):
    whole, original, n_refused = path.read_bytes(), spelled_out(gpucat.load(path)), 0
    for position in range(len(whole)):
        flipped = bytearray(whole)
        flipped[position] ^= 1 << position % 8
        path.write_bytes(flipped)
        try:
            assert spelled_out(gpucat.load(path)) == original  # a date or another idle field
        except InputError:
            n_refused += 1
    assert n_refused >= sum(map(len, members(io.BytesIO(whole)).values()))


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("costs", np.zeros((3, 12))),
        ("costs", np.full((2, 12), np.nan)),
        ("counts", np.zeros((2, 12))),
        ("counts", -np.ones((2, 12))),
        ("totals", np.ones(11)),
        ("modes", np.full((2, 3), 3)),
        ("labels", np.array([0, 2])),
        ("labels", np.array([-1])),
        ("labels", np.array([0.5])),
        ("labels", None),
    ],
)
def test_arrays_that_disagree_with_the_rest(path, name, array):
    rewrite(path, {f"{name}.npy": None if array is None else npy(array)})
    assert_refused(path, f"is damaged .{name}.npy")


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("log_costs", np.zeros((3, 12))),
        ("log_costs", np.full((2, 12), np.nan)),
        ("log_costs", np.full((2, 12), 1000.0)),
        ("log_costs", None),
        ("whole_costs", -np.ones((2, 12))),
        ("whole_costs", np.full((2, 12), 7.0)),
    ],
)
def test_terms_that_disagree_with_the_costs(path, name, array):
    WeightedKModes(2, init="cao").fit(T).save(path)
    rewrite(path, {f"{name}.npy": None if array is None else npy(array)})
    assert_refused(path, f"is damaged .*{name}.npy")


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (["table", "columns", 0, "values"], ["a", "a", "c"]),
        (["table", "columns", 0, "values"], ["a", None, "c"]),
        (["table", "columns", 0, "values"], ["a", "b"]),
        (["table", "columns", 0, "dtype"], "<U999999999"),
        (["table", "columns", 1, "position"], 0),
        (["fit", "n_clusters"], 10**12),
        (["parameters", "init"], {"type": "range", "items": [0, 10**12, 1]}),
    ],
)
def test_a_document_that_disagrees_with_itself(path, keys, value):
    edit(path, keys, value)
    assert_refused(path, "is damaged")


def every_key(node, above=()):
    children = node.items() if isinstance(node, dict) else enumerate(node[:2])
    for key, child in children:
        yield (*above, key)
        if isinstance(child, dict | list) and key != "parameters":
            yield from every_key(child, (*above, key))


@pytest.mark.parametrize("method", ["kprototypes", "latent_class", "mwkm"])
@pytest.mark.filterwarnings("ignore:Some values were never seen")
def test_any_wrong_field_is_refused_or_leaves_a_model_that_works(path, method):
    X = customers()
    gpucat.fit(X, [2, 3], method=method, n_init=1).save(path)
    whole = path.read_bytes()
    for keys in every_key(json.loads(members(path)["model.json"])):
        for value in (..., None, -1, [[]]):
            path.write_bytes(whole)
            edit(path, keys, value)
            try:
                model = gpucat.load(path)
            except InputError:
                continue
            assert len(model.predict(X)) == len(X), keys


@pytest.mark.parametrize(("key", "value"), [("pos", 10**6), ("pool_size", 10**10)])
def test_a_generator_in_an_impossible_state(path, key, value):
    KModes(2, random_state=np.random.Generator(np.random.MT19937(0))).fit(T).save(path)
    within = ["state", "state"] if key == "pos" else ["seeds"]
    edit(path, ["parameters", "random_state", *within, key], value)
    assert_refused(path, "is damaged .a random generator")


def test_nothing_unpacks_to_more_than_the_file(path):
    whole, header = path.read_bytes(), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "|u1", "fortran_order": False, "shape": (10**9,)}
    )
    for changes, compression, message in [
        ({"model.json": b" " * 10**7}, zipfile.ZIP_DEFLATED, "model.json is compressed"),
        ({"labels.npy": header.getvalue()}, zipfile.ZIP_STORED, "not as long as its shape"),
        ({"model.json": b"[" * 10**5}, zipfile.ZIP_STORED, "is damaged"),
    ]:
        path.write_bytes(whole)
        rewrite(path, changes, compression)
        tracemalloc.start()
        assert_refused(path, message)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < 2 * 10**6


def test_a_member_cannot_be_used_twice(path):
    edit(path, ["parameters", "init"], [{"type": "array", "name": "costs"}] * 2)
    assert_refused(path, "is damaged")
