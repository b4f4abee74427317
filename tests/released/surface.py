"""The public surface as a sorted list of facts, one a line. A release may only add to it."""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import gpucat
from gpucat.cli import app, main
from tests.released.observing import customers, plain

MODULES = (
    "gpucat", "gpucat.datasets", "gpucat.metrics", "gpucat.plot", "gpucat.compat.kmodes",
    "gpucat.compat.kprototypes", "gpucat.compat.util", "gpucat.compat.util.dissim",
)  # fmt: skip
BY_SCIKIT_LEARN = re.compile(r"set_\w+_request|get_metadata_routing")
BASES = (
    "ValueError", "UserWarning", "BaseEstimator", "ClusterMixin", "TransformerMixin", "Mapping",
)  # fmt: skip


def surface(examples):
    """`examples` maps a name to an object that gpucat returns, whose members are public."""
    facts = [*_modules(), *_commands(), *_json_keys()]
    for name, thing in examples.items():
        facts += _members(name, thing)
    return sorted(set(facts))


def _signature(name, function):
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
            yield f"{name} takes any {p.kind.description}"
            continue
        yield f"{name} takes {p.name}"
        if p.kind is not p.KEYWORD_ONLY:
            yield f"{name} takes {p.name} at position {position}"
        if p.default is not p.empty:
            yield f"{name} has the default {p.name}={plain(p.default)!r}"


def _modules():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield f"{full} exists"
            if inspect.isclass(thing):
                yield from (
                    f"{full} is a {b.__name__}" for b in thing.__mro__ if b.__name__ in BASES
                )
            if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
                yield from _signature(full, thing)


def _members(name, thing):
    for member in dir(thing):
        if member[0] != "_" and not BY_SCIKIT_LEARN.fullmatch(member):
            yield f"{name} has {member}"
            if inspect.ismethod(found := getattr(thing, member)):
                yield from _signature(f"{name}.{member}", found)


def _commands():
    group = app
    for name, command in {"": group, **group.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for position, p in enumerate(arguments):
            yield f"command {name!r} takes argument {position}, of {p.nargs} words"
        for p in (p for p in command.params if p not in arguments):
            kind = "a switch" if p.is_flag else "repeatable" if p.multiple else "one value"
            default = "required" if p.required else f"with the default {p.default!r}"
            for flag in (*p.opts, *p.secondary_opts):
                yield f"command {name!r} takes {flag}, {kind}, {default}"


def _json_keys():
    with tempfile.TemporaryDirectory() as folder:
        table, model = Path(folder, "t.csv"), str(Path(folder, "m.gpucat"))
        columns = {name: values for name, values in customers(90, 0).items() if name != "spend"}
        rows = [columns, *zip(*columns.values(), strict=True)]
        table.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        for line in (
            ["fit", str(table), "--method", "kprototypes", "--model", model],
            ["predict", model, str(table)],
            ["inspect", str(table)],
        ):
            printed = io.StringIO()
            with (
                contextlib.redirect_stdout(printed),
                contextlib.suppress(SystemExit),
                warnings.catch_warnings(action="ignore"),
            ):
                main([*line, "--json"])
            yield from _keys(f"{line[0]} --json", json.loads(printed.getvalue()))


def _keys(path, node):
    if isinstance(node, list):
        for item in node:
            yield from _keys(f"{path}[]", item)
    elif isinstance(node, dict):
        for key, item in node.items():
            yield f"{path} has {key}"
            yield from _keys(f"{path}.{key}", item)


def method_names():
    """Those that the error for an unknown one lists."""
    try:
        gpucat.fit([[0]], method="?")
    except gpucat.InputError as error:
        return re.findall(r"'(\w+)'", str(error))
    raise AssertionError("An unknown method was accepted.")
