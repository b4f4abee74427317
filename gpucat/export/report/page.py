"""The report's frame, and writing it."""

import os
from collections.abc import Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from gpucat.atomic import PathLike, atomic_path, check_destination
from gpucat.errors import InputError, a_type
from gpucat.export.report import clusters, columns, trust
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import quoted, tag
from gpucat.export.report.summary import summary

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SECTIONS = {
    "Sizes": clusters.sizes,
    "Profiles": clusters.profiles,
    "Heat map": columns.heat_map,
    "Columns": columns.importance,
    "Stability": trust.stability,
    "How many": trust.choice_of_k,
    "Data": columns.reading,
}


def check_report_path(path: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse, before any work is done, a report that could not or should not be written."""
    if not (isinstance(path, str | os.PathLike) and str(path).lower().endswith((".html", ".htm"))):
        given = path if isinstance(path, str | os.PathLike) else a_type(path)
        raise InputError(f"Cannot write the report to {given}. Give a name that ends in .html.")
    check_destination(path, inputs)


def write_report(findings: Findings, path: PathLike) -> None:
    text = tostring(_page(findings), encoding="unicode", method="html")
    with atomic_path(path) as temporary:
        temporary.write_text(f"<!DOCTYPE html>\n{text}\n", encoding="utf-8", newline="\n")


def _page(findings: Findings) -> Element:
    style = Element("style")
    style.text = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", findings.title),
        style,
    )
    sections = {name: build(findings) for name, build in _SECTIONS.items()}
    links = (tag("a", name, href=f"#{node.get('id')}") for name, node in sections.items())
    header = tag("header", tag("h1", quoted(findings.title)), summary(findings), tag("nav", links))
    return tag("html", head, tag("body", header, tag("main", sections.values())), lang="en")
