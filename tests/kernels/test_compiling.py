"""Machine code is kept on disk, but never outlives the source that it was made from."""

import ast
import os
import shutil
from importlib.resources import files
from pathlib import Path

import pytest

import gpucat
from gpucat.kernels.cpu import CPU_KERNELS
from gpucat.native import compiler

PLUS = """
from gpucat.native.buffers import Float, Floats
from gpucat.native.kernel import Kernel

@Kernel
def plus(cells: Floats, amount: Float) -> None:
    cells[0] += amount
"""
RUN_PLUS = """
    import numpy as np
    from gpucat.kernels.tiny.plus import plus

    plus(cells := np.full(1, 5.0), 2.0)
    print(cells[0])
"""


@pytest.fixture
def tiny(python, tmp_path):
    """Run the one kernel of a package in a copy of gpucat: its result, and whether it compiled."""
    ignore = shutil.ignore_patterns("__pycache__", "datasets")
    shutil.copytree(Path(gpucat.__file__).parent, tmp_path / "gpucat", ignore=ignore)
    (package := tmp_path / "gpucat/kernels/tiny").mkdir()
    (package / "__init__.py").write_text(
        "from gpucat.native.library import *\nLibrary(__name__, 1)"
    )
    (package / "plus.py").write_text(PLUS)

    def run(cache=tmp_path / "cache"):
        # Python's own cache would miss an edit of the same length within the same second.
        settings = {"GPUCAT_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        done = python(RUN_PLUS, cwd=tmp_path, env=os.environ | settings)
        assert done.returncode == 0, done.stderr
        return float(done.stdout), "compiling" in done.stderr

    return run


def test_a_change_to_a_called_file_compiles_anew(tiny, tmp_path):
    values = tmp_path / "gpucat/native/values.py"
    right = values.read_text()
    values.write_text(right.replace('"fadd"', '"fsub"'))
    assert tiny() == (3, True)
    values.write_text(right)
    assert [tiny(), tiny()] == [(7, True), (7, False)]


def test_a_damaged_or_unwritable_cache_compiles_anew(tiny, tmp_path):
    tiny()
    [stored] = (tmp_path / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert [tiny(), tiny()] == [(7, True), (7, False)]
    assert tiny(cache=stored / "beneath a file") == (7, True)


def test_one_compilation_serves_every_method_type_and_k(python, tmp_path):
    program = """
        import numpy as np, gpucat
        from gpucat.native import compiler

        compile_package, compiled = compiler.object_file, []
        compiler.object_file = lambda *call: compiled.append(call[0]) or compile_package(*call)
        X = gpucat.datasets.make_census_like(3000)[0]
        gpucat.fit(X, 3, method="kmodes", init="cao")
        gpucat.fit(X.astype(np.int64) * 300, 17, method="mkm_ndm", init="cao")
        np.savetxt("t.csv", X, "%d", ",")
        gpucat.fit("t.csv", 5, n_init=1)
        print(*compiled)
    """
    settings = {"GPUCAT_CACHE_DIR": str(tmp_path / "cache"), "GPUCAT_KERNEL": "compiled"}
    done = python(program, cwd=tmp_path, env=os.environ | settings)
    assert done.stdout.split().count(CPU_KERNELS.package) == 1, done.stderr
    assert done.stderr.count("is compiling") == 1


def test_a_machine_that_cannot_compile_falls_back(python, tmp_path):
    program = """
        import sys, gpucat
        sys.modules["llvmlite.binding"] = None
        print(gpucat.fit([[0, 0], [0, 0], [1, 1]], 2, prepare=False).cluster_sizes_)
    """
    done = python(program, env=os.environ | {"GPUCAT_KERNEL": "compiled"})
    assert done.stdout == "[2 1]\n"
    assert done.stderr.count("compiled kernels cannot be used") == 1


def test_the_kernels_compile_for_arm():
    code = compiler.object_file(CPU_KERNELS.package, "neon", "aarch64-unknown-linux-gnu")
    words = [int.from_bytes(code[at : at + 4], "little") for at in range(0, len(code), 4)]
    is_table_lookup = [word & 0xFFE0FC00 == 0x4E000000 for word in words]
    assert sum(is_table_lookup) > 20


def test_kernels_use_nothing_of_gpucat_from_outside_the_hashed_folders():
    imported = {
        (node.module, name.name)
        for file in files(CPU_KERNELS.package).iterdir()
        if file.name.endswith(".py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gpucat")
        if node.module.rpartition(".")[0] not in CPU_KERNELS.sources
        for name in node.names
    }
    only_for_the_callers = {"HOST", "HostArray", "to_host", "EncodedBatch", "Rows", "Layout"}
    assert {name for _, name in imported} - {"soft"} == only_for_the_callers
