"""What the user and the method have to say about the columns. It beats all inference."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gpucat.arrays import HostArray
from gpucat.codebook.entry import Entry


@dataclass(frozen=True)
class Instructions:
    """By position in the table: the entries that the user gave, and the columns that they named.

    `na` and `decimal` hold for every column, in a file or not.
    """

    given: Mapping[int, Entry] = field(default_factory=dict)
    wanted: frozenset[int] = frozenset()
    na: tuple[str, ...] = ()
    decimal: str | None = None

    @property
    def weight_position(self) -> int | None:
        return next((p for p, entry in self.given.items() if entry.role == "weight"), None)


NO_INSTRUCTIONS = Instructions()


@dataclass(frozen=True)
class CodebookOptions:
    """The choices that decide what each column becomes.

    `is_number(position, values)` picks the columns that stay numbers, for a method that can
    use them; if `are_numbers_given`, it speaks for the user. `column_weights` goes by position,
    and a number's weight becomes part of its scale.
    """

    prepare: bool = False
    missing: str = "category"
    is_number: Callable[[int, HostArray], bool] | None = None
    are_numbers_given: bool = False
    scale_numbers: bool = True
    column_weights: Mapping[int, float] = field(default_factory=dict)
    instructions: Instructions = NO_INSTRUCTIONS

    @property
    def keeps_every_value(self) -> bool:
        """If not, a column of too many values may yet turn out to be numbers or an identifier."""
        return not (self.prepare or self.is_number or self.instructions.given)
