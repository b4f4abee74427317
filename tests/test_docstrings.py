"""Every public name has numpydoc that agrees with its signature and its attributes."""

import inspect
import pkgutil
import re
import warnings
from dataclasses import is_dataclass
from importlib import import_module

import pandas as pd
import pytest
from sklearn.base import BaseEstimator

import gpucat

MIXED = pd.DataFrame({"kind": list("aaabbbccc"), "size": [1, 2, 3, 10, 11, 12, 20, 21, 22]})
# What to pass for each argument that has no default, when a call is made to see its result.
ARGUMENTS = {"X": MIXED, "name": "zoo"}


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "gpucat"


def full_name(thing):
    return f"{thing.__module__}.{thing.__qualname__}"


def exported():
    """The functions and classes in the `__all__` of gpucat, its public modules and the drop-ins."""
    inner = pkgutil.walk_packages(import_module("gpucat.compat").__path__, "gpucat.compat.")
    modules = [gpucat, *(import_module(module.name) for module in inner)]
    for module in modules:
        for name in getattr(module, "__all__", ()):
            if inspect.ismodule(thing := getattr(module, name)):
                modules.append(thing)
            else:
                yield thing


def methods(kind):
    """Those that gpucat wrote. scikit-learn plants its `set_*_request` in our classes."""
    # A function that is a field's default is no method.
    fields = getattr(kind, "__dataclass_fields__", ())
    members = (getattr(kind, n, None) for n in dir(kind) if n[0] != "_" and n not in fields)
    return [member for member in members if inspect.isroutine(member) and is_ours(member)]


def attributes(instance):
    names = (name for name in dir(instance) if name[0] != "_" and hasattr(instance, name))
    return {name for name in names if not inspect.isroutine(getattr(instance, name))}


def fitted(kind):
    needs_positions = "categorical" in inspect.signature(kind.fit).parameters
    # Estimators that can choose k do, so that `k_choice_` holds a result.
    model = kind([2, 3] if hasattr(kind, "profile") else 2, n_init=1, random_state=0)
    return model.fit(MIXED, **{"categorical": [0]} if needs_positions else {})


def results_of(function):
    """Call a function if it is declared to return one of our own classes."""
    signature = inspect.signature(function)
    if is_ours(signature.return_annotation):
        named = (p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD)
        yield function(**{p.name: ARGUMENTS[p.name] for p in named if p.default is p.empty})


def reachable():
    """An instance of each estimator, and of each class that can be reached from a result."""
    waiting, found = [], {}
    for thing in exported():
        if inspect.isfunction(thing) and thing is not gpucat.load:  # It gives an estimator.
            waiting += results_of(thing)
        elif inspect.isclass(thing) and issubclass(thing, BaseEstimator):
            waiting.append(fitted(thing))
    for value in waiting:
        if isinstance(value, tuple | list):
            waiting += value
        elif is_ours(kind := type(value)) and kind.__name__[0] != "_" and not callable(value):
            # Every instance is searched, since only some profiles hold a mean.
            waiting += [getattr(value, name) for name in sorted(attributes(value))]
            if kind not in found:
                found[kind] = value
                for method in methods(kind):
                    waiting += results_of(getattr(value, method.__name__))
    return found


def sections(thing):
    """Each heading's text. A class's docstring must be its own."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(thing, heading):
    """The names under a heading that have an indented description, repeats included."""
    entries = re.findall(r"^(\S.*)\n {4}\S", sections(thing).get(heading, ""), re.MULTILINE)
    names = (name for entry in entries for name in entry.partition(" : ")[0].split(", "))
    return sorted(name.lstrip("*") for name in names)


def parameters(thing):
    if inspect.isclass(thing):
        is_record = is_dataclass(thing) and not issubclass(thing, BaseEstimator)
        if is_record or issubclass(thing, BaseException):
            return []  # A result's fields are its attributes, and an error takes any arguments.
    return sorted(inspect.signature(thing).parameters.keys() - {"self"})


@pytest.fixture(scope="module")
def instances():
    with warnings.catch_warnings(action="ignore"):  # The table is too small to cluster well.
        return reachable()


@pytest.fixture(scope="module")
def public(instances):
    """Every public function, class and method, by its full name."""
    things = {*exported(), *instances}
    things |= {method for kind in filter(inspect.isclass, things) for method in methods(kind)}
    return {full_name(thing): thing for thing in things}


def test_the_search_reaches_each_kind_of_name(public):
    found = {thing.__qualname__ for thing in public.values()}
    assert found >= {"fit", "accuracy", "ng_dissim", "InputError", "DropIn.fit_predict"}
    assert found >= {"Clusterer.fit_transform", "Dataset", "Selection", "KChoice", "Score"}
    assert found >= {"Trait", "Mean", "Importance.to_frame", "Stability"}


def test_each_has_a_docstring_with_its_shared_text_filled_in(public):
    assert [name for name, thing in public.items() if not thing.__doc__] == []
    unfilled = re.compile(r"^ *\{[\w ]+\}$", re.MULTILINE)
    assert [name for name, thing in public.items() if unfilled.search(thing.__doc__)] == []


def test_the_parameters_are_those_of_the_signature(public):
    documented = {name: described(thing, "Parameters") for name, thing in public.items()}
    assert documented == {name: parameters(thing) for name, thing in public.items()}


def test_what_returns_something_says_what(public):
    functions = {name: thing for name, thing in public.items() if inspect.isfunction(thing)}
    returning = {n for n, f in functions.items() if f.__annotations__["return"] is not None}
    assert {n for n, f in functions.items() if "Returns" in sections(f)} == returning


def test_the_attributes_are_those_of_a_fit_or_a_result(instances):
    documented, actual = {}, {}
    for kind, instance in instances.items():
        documented[full_name(kind)] = described(kind, "Attributes")
        actual[full_name(kind)] = sorted(attributes(instance) - set(parameters(kind)))
    assert documented == actual
