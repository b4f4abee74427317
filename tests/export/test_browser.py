"""Reports as Chromium lays them out, with every fold opened."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import escape, unescape

import numpy as np
import pytest

import gpucat
from gpucat.explain.crosstab import describe
from gpucat.explain.shortening import CurvePoint
from gpucat.explain.stability import Stability
from gpucat.export.report import Findings, write_report
from tests import surveys

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
pytestmark = pytest.mark.skipif(
    CHROMIUM is None and not os.environ.get("CI"), reason="Chromium is not on PATH"
)

WIDTHS = (360, 1200)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
MEASURE = """
onload = () => document.body.textContent = JSON.stringify(Array.from(frames, frame => {
  const page = frame.document, all = query => [...page.querySelectorAll(query)];
  all("details").forEach(fold => fold.open = true);
  const spills = node => node.scrollWidth > node.clientWidth + 1;
  return {
    title: page.title,
    text: page.body.innerText,
    active: all("script, img, link, iframe, [src], [onerror], [href]:not([href^='#'])").length,
    brokenLinks: all("a").filter(a => !page.querySelector(a.getAttribute("href"))).length,
    spilt: all("html, article, li, td, th, h3").filter(spills).map(node => node.tagName),
    shortestBar: Math.min(...all(".bar").map(bar => bar.clientWidth)),
    firstScreen: page.querySelector(".who").getBoundingClientRect().bottom,
    highWeights: [...new Set(all("td.high").map(cell => frame.getComputedStyle(cell).fontWeight))],
    charts: all("svg polyline").filter(line => line.getBoundingClientRect().width > 100).length,
  };
}));
"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """What each report measures, by its name and the window's width."""
    folder = tmp_path_factory.mktemp("reports")
    surveys.write_raw_export(folder / "export.csv", 500)
    with pytest.warns(gpucat.PreparationWarning):
        models = {"export": gpucat.fit(folder / "export.csv", n_init=1)}
    models |= {k: gpucat.fit(surveys.questionnaire(k, 400), k, init="cao") for k in (2, 25)}
    frames = {}
    for name, model in models.items():
        scores = np.resize([1, 0.7, 0.3, np.nan], (1, model.n_clusters_))
        fitted = model._fitted_model()
        if name == "export":
            fitted = replace(fitted, names=(surveys.IMAGE, "The long-standing, loyal few", "C"))
        findings = Findings.of(fitted, surveys.SCRIPT).with_stability(Stability(scores, 400))
        if name == "export":
            _, table = model._model_and_table(folder / "export.csv")
            findings = findings.with_description(describe(fitted, table, ["Income", "Plan"]))
            curve = [CurvePoint(1, surveys.MARKED_UP_NAME, 0.7), CurvePoint(2, "Age", 1.0)]
            findings = findings.with_agreement(curve)
        write_report(findings, folder / "r.html")
        page = escape((folder / "r.html").read_text(encoding="utf-8"))
        for width in WIDTHS:
            frames[name, width] = f'<iframe width="{width}" srcdoc="{page}"></iframe>'
    harness = f"<!DOCTYPE html><meta charset=utf-8><script>{MEASURE}</script>"
    (folder / "all.html").write_text(harness + "".join(frames.values()), encoding="utf-8")
    command = [CHROMIUM or "chromium", *FLAGS, f"--user-data-dir={folder / 'profile'}"]
    command += ["--dump-dom", (folder / "all.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    measured = json.loads(unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    return dict(zip(frames, measured, strict=True))


def test_markup_shows_as_text_and_nothing_is_fetched(pages):
    for page in pages.values():
        assert (page["title"], page["active"], page["brokenLinks"]) == (surveys.SCRIPT, 0, 0)
    for text in (surveys.SCRIPT, surveys.IMAGE, surveys.MARKED_UP_NAME):
        assert pages["export", 1200]["text"].count(text) > 1


def test_nothing_spills_or_is_squeezed_at_any_width(pages):
    for key, page in pages.items():
        assert page["spilt"] == [], key
        assert page["shortestBar"] >= 40, key


def test_the_first_screen_holds_every_cluster(pages):
    for width in WIDTHS:
        assert pages["export", width]["firstScreen"] < 720
        assert pages[2, width]["firstScreen"] < 720


def test_what_stands_out_does_so_without_colour(pages):
    assert all(page["highWeights"] == ["700"] for page in pages.values())


def test_every_question_is_there_in_full_and_the_charts_are_drawn(pages):
    for width in WIDTHS:
        assert pages["export", width]["charts"] == 5
        parts = [name.rpartition(", ")[::2] for name in surveys.questionnaire(2, 1)]
        assert all(text in pages[25, width]["text"] for pair in parts for text in pair)
