"""The report's frame, and writing it."""

import os
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from gpucat.atomic import PathLike, atomic_path, check_destination
from gpucat.errors import InputError, a_type
from gpucat.export.report import answers, described, portraits, reading, shortlist, trust
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import quoted, tag
from gpucat.export.report.overview import overview

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_FINDINGS = {
    "Portraits": portraits.portraits,
    "Other differences": described.other_differences,
    "Side by side": answers.side_by_side,
    "A short list": shortlist.shortlist,
}
_METHOD = {
    "Stability": trust.stability,
    "How many": trust.choice_of_k,
    "Data": reading.reading,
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
    found, method = (_sections(part, findings) for part in (_FINDINGS, _METHOD))
    links = (tag("a", name, href=f"#{node.get('id')}") for name, node in (found | method).items())
    header = tag("header", tag("h1", quoted(findings.title)), overview(findings), tag("nav", links))
    appendix = tag("div.method", tag("p.part", "Method and checks"), method.values())
    body = tag("body", header, tag("main", found.values(), appendix))
    return tag("html", head, body, lang="en")


def _sections(
    builders: Mapping[str, Callable[[Findings], Element | None]], findings: Findings
) -> dict[str, Element]:
    built = {name: build(findings) for name, build in builders.items()}
    return {name: node for name, node in built.items() if node is not None}
