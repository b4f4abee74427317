"""The public names, with their arguments, are exactly those that the docs list."""

import inspect
import json
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import gpucat
from gpucat.cli import app, main
from tests.support import real

DOCS = Path(__file__).parent.parent / "docs"
MIXED = pd.DataFrame({"kind": list("aaabbb"), "size": [1, 2, 3, 10, 11, 12]})
ROUTING = re.compile(r"set_\w+_request|get_metadata_routing")  # scikit-learn writes these


def section(heading, page="reference.md", table=0):
    """The rows of a table under a heading, each as its cells."""
    text = (DOCS / page).read_text(encoding="utf-8").split(f"# {heading}\n")[1]
    lines = re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE)[table].splitlines()[2:]
    return [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines]


def names(cell):
    """Each name in code type, with what follows it, such as "=0.0" or "(X)". Asides are skipped."""
    cell = re.sub(r"(?<= )\([^)]*\)", "", cell)
    return dict(re.findall(r"`([A-Za-z][\w.]*)([(=][^`]*)?`", cell))


def first_column(heading, page="reference.md", table=0):
    return names(",".join(row[0] for row in section(heading, page, table)))


def public(thing):
    listed = (name for name in dir(thing) if name[0] != "_" and not ROUTING.fullmatch(name))
    return {name for name in listed if hasattr(thing, name)}


def assert_as_documented(thing, documented):
    """Arguments and defaults must agree too, wherever the docs give them."""
    for name, rest in documented.items():
        member = getattr(thing, name)
        if rest.startswith("("):
            assert inspect.signature(eval(f"lambda {rest[1:-1]}: 0")) == untyped(member), name
        elif rest:
            assert eval(rest[1:]) == inspect.signature(type(thing)).parameters[name].default, name


def untyped(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


ESTIMATORS = {row[0].strip(" `"): names(row[1] + row[2]) for row in section("Estimators")}
MODULES = {next(iter(names(row[0]))): set(names(row[1])) for row in section("Modules")}


@pytest.mark.parametrize("module", MODULES)
def test_modules(module):
    documented = set(MODULES[module])
    if module == "gpucat":
        documented |= {*ESTIMATORS, *first_column("Errors and warnings")}
        documented -= {"ValueError", "ConvergenceWarning"}
    assert set(import_module(module).__all__) == documented


@pytest.mark.parametrize("name", ESTIMATORS)
def test_estimators(name):
    model = getattr(gpucat, name)(2, init="cao").fit(MIXED)
    documented = dict(ESTIMATORS[name])
    for heading in ("Parameters of every estimator", "Methods", "Attributes after a fit"):
        documented |= first_column(heading)
    assert public(model) == documented.keys()
    assert_as_documented(model, documented)


def test_a_short_model_adds_only_its_agreement():
    model = gpucat.KModes(2, init="cao").fit(MIXED)
    assert public(model.shorten(MIXED, 2)) - public(model) == {"agreement_"}


def test_results():
    model = gpucat.KPrototypes(2, init="cao").fit(MIXED)
    profile = model.profile()
    cluster = profile.clusters[0]
    results = [profile, cluster, cluster.traits[0], cluster.means[0]]
    results += [model.importance(), model.stability(MIXED, 2), model.describe(MIXED, "size")]
    results += [gpucat.LatentClass(2, random_state=0).fit(MIXED).residuals(MIXED)]
    results += [model.codebook_, model.codebook_["kind"]]
    for result, (what, members) in zip(results, section("Results"), strict=True):
        assert public(result) - public(Mapping) == names(members).keys(), what

    choice = gpucat.choose_k(real("soybean_small")[0], [3, 4])
    assert public(choice) == first_column("Choosing k").keys()
    assert public(choice.scores[0]) == {"k", "bic", "aic", "silhouette"}
    assert public(gpucat.datasets.load("zoo")) == first_column("Real tables", "datasets.md").keys()


@pytest.mark.parametrize(
    ("module", "table"), [("plot", ["Plots"]), ("metrics", ["Measures", "methods.md"])]
)
def test_functions(module, table):
    documented = first_column(*table)
    assert documented.keys() == MODULES[f"gpucat.{module}"]
    assert_as_documented(getattr(gpucat, module), documented)


def test_flags():
    group = app
    parameters = [p for command in (group, *group.commands.values()) for p in command.params]
    flags = {f for p in parameters for f in (*p.opts, *p.secondary_opts) if f.startswith("--")}
    text = (DOCS / "command.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?<=[ `])--[a-z][a-z-]*", text)) == flags


def test_json_keys(capsys):
    with pytest.raises(SystemExit):
        main(["fit", str(gpucat.datasets.load("zoo").path), "-k", "2", "--json"])
    documented = first_column("Results", "command.md", table=1)
    assert json.loads(capsys.readouterr().out).keys() == documented.keys()
