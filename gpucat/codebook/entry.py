"""What the codebook says about one column."""

from dataclasses import dataclass
from typing import Any

ROLES = (
    "nominal", "ordinal", "number", "tick_box", "multi_select", "weight", "describe", "unused",
)  # fmt: skip
CLUSTERED_ROLES = ROLES[:5]
BLANKS = ("answer", "ignore")


@dataclass(frozen=True)
class Entry:
    """A column's role, and how its cells are read. docs/codebook.md explains every field.

    What is None or empty is left to the inference. A reason is a short phrase, and perhaps a
    colon and the evidence.
    """

    name: str
    role: str | None = None
    reason: str = ""
    label: str | None = None
    levels: tuple[Any, ...] = ()
    blank: str | None = None
    missing: tuple[Any, ...] = ()
    # numbers
    unit: str | None = None
    decimal: str | None = None
    edges: tuple[float, ...] | None = None
    own_bins: tuple[float, ...] = ()
    # tick boxes and several answers in a cell
    question: str | None = None
    ticked: tuple[Any, ...] = ()
    unticked: tuple[Any, ...] = ()
    separator: str | None = None

    @property
    def is_clustered(self) -> bool:
        return self.role in CLUSTERED_ROLES

    @property
    def title(self) -> str:
        """The name, with the wording where the file has one that says more."""
        return f"{self.name} ({self.label})" if self.label not in (None, self.name) else self.name
