"""Pages are built as trees, so that no string can ever become markup."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, TypeVar
from xml.etree.ElementTree import Element

from gpucat.text import counted, printable, shortened

Child: TypeAlias = "Element | str | Iterable[Child] | None"
Item = TypeVar("Item")

_LONGEST_TEXT = 300
_MOST_FOLDED = 500


def tag(name: str, /, *children: Child, **attributes: object) -> Element:
    """`name` is a tag with its classes, as in "td.wide". An attribute's "_" becomes "-"."""
    kind, *classes = name.split(".")
    node = Element(kind, {key.replace("_", "-"): str(value) for key, value in attributes.items()})
    if classes:
        node.set("class", " ".join(classes))
    _append(node, children)
    return node


def _append(node: Element, child: Child) -> None:
    if isinstance(child, Element):
        node.append(child)
    elif isinstance(child, str) and len(node):
        node[-1].tail = (node[-1].tail or "") + printable(child)
    elif isinstance(child, str):
        node.text = (node.text or "") + printable(child)
    elif child is not None:
        for part in child:
            _append(node, part)


def quoted(text: str) -> Element:
    """A user's name or value, kept from reordering the words round it if it runs right to left."""
    return tag("bdi", shortened(text, _LONGEST_TEXT))


def section(anchor: str, heading: str, caption: Child, *body: Child) -> Element:
    return tag("section", tag("h2", heading), tag("p.caption", caption), body, id=anchor)


def bar(share: float, *marks: float, start: float = 0.0) -> Element:
    """Filled between `start` and `share` of its length. The figures stand beside it as text."""
    left, width = min(start, share), abs(share - start)
    fill = tag("i", style=f"left:{left:.1%};width:{width:.1%}")
    return tag(
        "span.bar", fill, (tag("b", style=f"left:{m:.1%}") for m in marks), aria_hidden="true"
    )


def table(name: str, headings: Sequence[str], rows: Iterable[Iterable[Child]]) -> Element:
    head = tag("thead", tag("tr", (tag("th", heading, scope="col") for heading in headings)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows))
    return tag(f"table.{name}", head, body)


def folded_columns(
    columns: Sequence[Item], n_open: int, draw: Callable[[Sequence[Item]], Child]
) -> Child:
    """The first few, with the others a click away, so that a wide table makes no endless page."""
    if len(columns) <= n_open + 3:
        return draw(columns)
    rest, beyond = columns[n_open:_MOST_FOLDED], len(columns) - _MOST_FOLDED
    return [
        draw(columns[:n_open]),
        tag("details", tag("summary", counted(len(rest), "more column")), draw(rest)),
        tag("p.caption", f"Not shown: {counted(beyond, 'further column')}.")
        if beyond > 0
        else None,
    ]
