"""The report's frame, and writing it."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from gpucat.atomic import PathLike, atomic_path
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
