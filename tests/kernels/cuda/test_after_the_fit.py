"""What follows a fit is the same whether the model or the table is on a GPU, or neither."""

import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat.cli import main
from gpucat.datasets import make_census_like
from gpucat.metrics import silhouette_score

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")]
X = make_census_like(600, 3)[0][:, :40]


def findings(table, device, folder):
    model = gpucat.fit(table, 3, method="mkm_ndm", describe=[12], weight=13, device=device)
    model.report(folder / "r.html", table)
    model.report(folder / "r.xlsx", table)
    gpucat.plot.map(model, table)
    short = model.shorten(table, 3)
    return [
        str(model.describe(table)), str(model.stability(table, 2)), str(model.profile()),
        short.columns_, short.agreement_, short.to_sql("t"), silhouette_score(table, model.labels_),
    ]  # fmt: skip


@pytest.mark.parametrize("is_on_gpu", [False, True], ids=["host table", "GPU table"])
def test_in_python(gpu, tmp_path, is_on_gpu):
    table = X + np.uint8(1)  # so that no weight is 0
    expected = findings(table, "cpu", tmp_path)
    assert findings(gpu.put(table) if is_on_gpu else table, gpu.name, tmp_path) == expected


def test_the_command(cupy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(X).add_prefix("q").to_csv("t.csv", index=False)
    for device in ("cpu", "cuda:all"):
        line = f"fit t.csv -k 3 --describe q0 --scores --report r.html -o {device[:3]}.csv"
        with pytest.raises(SystemExit, match="0"):
            main([*line.split(), "--device", device])
    pd.testing.assert_frame_equal(pd.read_csv("cud.csv"), pd.read_csv("cpu.csv"))
