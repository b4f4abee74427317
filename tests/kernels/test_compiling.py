"""Machine code is kept on disk, but never outlives the source that it was made from."""

import ast
import os
import shutil
from importlib.resources import files
from pathlib import Path

import gpucat
from gpucat.kernels.cpu.compiling import KERNEL_PACKAGES

# The smallest kernel that calls into another file: `_add_rows` uses the intrinsic `add`.
ADD_ROWS = """
    import numpy as np
    from gpucat.kernels.cpu.entry_tables import _add_rows

    target, first = np.full((1, 4), 5.0), np.zeros(1, dtype=np.int64)
    _add_rows(np.full((1, 4), 2.0), first, target, first)
    print(target[0, 0], sum(_add_rows.stats.cache_hits.values()))
"""


def test_a_change_to_a_called_file_compiles_anew(python, tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(gpucat.__file__).parent, tmp_path / "gpucat", ignore=ignore)
    lanes = tmp_path / "gpucat/kernels/cpu/lanes.py"
    right = lanes.read_text()

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        # Python's own cache would miss an edit of the same length within the same second.
        environment["PYTHONDONTWRITEBYTECODE"] = "1"
        return python(ADD_ROWS, cwd=tmp_path, env=environment).stdout.split()

    lanes.write_text(right.replace("builder.fadd", "builder.fsub"))
    assert run() == ["3.0", "0"]
    lanes.write_text(right)
    assert run() == ["7.0", "0"]
    assert run() == ["7.0", "1"]


def test_kernels_use_nothing_of_gpucat_from_outside_the_hashed_folders():
    n_kernels = 0
    for file in files("gpucat.kernels.cpu").iterdir():
        nodes = ast.parse(file.read_text()).body if file.name.endswith(".py") else []
        from_outside = {
            name.asname or name.name
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpucat")
            if node.module.rpartition(".")[0] not in KERNEL_PACKAGES
            for name in node.names
        }
        for node in nodes:
            decorators = {ast.unparse(each) for each in getattr(node, "decorator_list", ())}
            if decorators & {"kernel", "inlined", "intrinsic"}:
                n_kernels += 1
                used = {n.id for part in node.body for n in ast.walk(part) if type(n) is ast.Name}
                assert used.isdisjoint(from_outside), node.name
    assert n_kernels > 30
