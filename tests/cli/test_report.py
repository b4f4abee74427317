import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from tests.surveys import write_raw_export


def test_a_raw_export_needs_no_other_flag(gpucat_command):
    groups = write_raw_export("export.csv", 600)
    result = gpucat_command("fit", str(Path("export.csv").resolve()), "--report", "out.html")
    assert (result.status, result.err) == (0, "")
    assert "Wrote the report to out.html." in result.out
    page = Path("out.html").read_text(encoding="utf-8")
    for words in ("Clusters in export.csv", "Chose k = 3", "Every cluster is stable", "using 9 of"):
        assert words in page
    assert str(Path.cwd()) not in page
    assert "@example.com" not in page
    gpucat_command("fit export.csv -o out.csv")
    assert adjusted_rand_score(groups, pd.read_csv("out.csv")["cluster"]) > 0.9


def test_standard_input_can_be_reported_on(gpucat_command):
    line = [sys.executable, "-m", "gpucat", "fit", "-", "-k", "2", "--json", "--report", "r.html"]
    done = subprocess.run(line, input=Path("t.csv").read_bytes(), capture_output=True, check=True)
    assert json.loads(done.stdout)["report"] == "r.html"
    assert "10 random resamples of 6 rows" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("absent/r.html", "its folder does not exist"),
        ("link.html", "is also an input"),
        ("t.csv", "ends in .html"),
    ],
)
def test_a_bad_target_is_refused_before_the_fit(gpucat_command, monkeypatch, target, cause):
    if os.name == "posix":
        Path("link.html").symlink_to("t.csv")
    else:  # a symbolic link needs a privilege on Windows
        Path("link.html").hardlink_to("t.csv")
    before = Path("t.csv").read_bytes()
    monkeypatch.setattr("gpucat.model.fit.fit", lambda *_, **__: pytest.fail("The fit began."))
    result = gpucat_command(f"fit t.csv --report {target}")
    assert result.status == 2
    assert cause in result.err
    assert Path("t.csv").read_bytes() == before
