"""Pages are built as trees, so that no string can ever become markup."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, TypeVar
from xml.etree.ElementTree import Element

from gpucat.explain.wording import joint_after
from gpucat.text import category_name, counted, printable, shortened

Child: TypeAlias = "Element | str | Iterable[Child] | None"
Item = TypeVar("Item")

_LONGEST_TEXT = 300
MOST_FOLDED = 500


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


def answer(category: object) -> Element:
    return tag("i", "(blank)") if category is None else quoted(category_name(category))


def labelled(subject: str, value: Child) -> Child:
    return [quoted(subject), joint_after(subject, ": "), tag("b", value)]


def compared(own: str, overall: str) -> Element:
    return tag("span.figure", tag("b", own), f" vs {overall}")


def listed(items: Sequence[Child]) -> Child:
    """As in "a, b and c"."""
    *others, last = items
    return [[[", " * bool(i), item] for i, item in enumerate(others)], " and " * bool(others), last]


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


def fold(summary: str, *body: Child, is_printed: bool = True) -> Element:
    return tag("details" if is_printed else "details.on-screen", tag("summary", summary), body)


def folded(
    items: Sequence[Item], n_open: int, draw: Callable[[Sequence[Item]], Child], noun: str,
    most: int = MOST_FOLDED,
) -> Child:  # fmt: skip
    """The first few, with the others a click away, so that a wide table makes no endless page."""
    shown, n_beyond = items[:most], len(items) - most
    n_open = len(shown) if len(shown) <= n_open + 3 else n_open
    rest = shown[n_open:]
    return [
        draw(shown[:n_open]),
        fold(counted(len(rest), f"more {noun}"), draw(rest)) if rest else None,
        not_shown(n_beyond, noun),
    ]


def not_shown(n: int, noun: str) -> Element | None:
    return tag("p.caption", f"Not shown: {counted(n, f'further {noun}')}.") if n > 0 else None
