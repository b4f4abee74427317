import json
import warnings

import pytest
from sklearn.metrics import adjusted_rand_score

import gpucat
from bench import labelled, sides, tables
from bench.__main__ import main
from bench.objective import mixture_fit
from bench.suites import quality
from gpucat.model.methods import METHODS


def run(line, tmp_path):
    saved = tmp_path / "results.json"
    assert main([*line.split(), "--repeats", "1", "--no-cold", "--json", str(saved)]) == 0
    return json.loads(saved.read_text())


def test_the_defaults_ari_is_judged(tmp_path, monkeypatch):
    monkeypatch.setattr(quality, "SEEDS", [3])
    monkeypatch.setattr(labelled, "NAMES", ["lung_cancer"])
    saved = run("quality --cases labelled --peers kmodes", tmp_path)
    ari = {found["side"]: found["ari"][0] for found in saved["measurements"]}
    assert ari.keys() == {*METHODS, sides.KMODES}
    table = labelled.load("lung_cancer")
    with warnings.catch_warnings(action="ignore"):
        fits = [gpucat.fit(table.frame, k, random_state=3) for k in (3, "auto")]
    own, chosen = (adjusted_rand_score(table.truth, model.labels_) for model in fits)
    lead = ari[sides.KMODES] - own
    assert [t["value"] for t in saved["targets"]] == [own, chosen, lead, None, None]


def test_the_judged_cost_is_that_of_kprototypes(tmp_path):
    saved = run("models --cases prototypes --rows 200 --peers none", tmp_path)
    model = gpucat.KPrototypes(10, categorical=range(14), gamma=0.5, scale=False, random_state=0)
    cost = model.fit(tables.mixed(200, 14, 6).codes).cost_
    assert saved["measurements"][0]["fits"][0]["cost"] == pytest.approx(cost, rel=1e-4)


@pytest.mark.filterwarnings("ignore:::stepmix")
def test_the_judged_likelihood_is_each_sides_own():
    codes = tables.census(1000, 2).codes
    own = {
        sides.MIXTURE: gpucat.LatentClass(2, random_state=0).fit(codes).log_likelihood_,
        sides.STEPMIX_MIXTURE: sides._fitted_stepmix(codes, 2).score(codes) * len(codes),
    }
    for side, log_likelihood in own.items():
        _, judged = mixture_fit(codes, sides.SIDES[side].labels(codes, 2))
        assert judged == pytest.approx(log_likelihood, rel=1e-4)
