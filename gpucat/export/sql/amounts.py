"""Numbers as people type them, such as "52,000", "$4.50", "45%" and "3,5 km".

This follows `Notation.read` and then `as_amount`, without regular expressions, which SQLite lacks.
A text is its digits and a frame, in which # stands for them: "-$4.50" is "4.50" in "-$#".
"""

from gpucat.codebook.numbers import Notation
from gpucat.export.sql.cell import Cell, folded, grouped_number
from gpucat.export.sql.steps import Steps, case

_SYMBOLS = "$€£¥₹"
_UNIT = "¤"
_MINUS = "\u2212"


def amount(cell: Cell, notation: Notation) -> str:
    """The cell's number, or NULL for a blank or a word."""
    steps, sql = cell.steps, cell.steps.dialect
    typed = steps.let("typed", case([(f"{cell.number} IS NULL", cell.text)]))
    unit = (notation.unit or "").casefold()
    mark = unit if unit in (*_SYMBOLS, "%") else _UNIT
    if unit and mark == _UNIT:
        typed = _with_unit_marked(steps, typed, unit)
    before, after = (sql.text(f"{own} {_SYMBOLS}{_UNIT}") for own in (f"(+-{_MINUS}", ")%"))
    digits = steps.let("digits", f"rtrim(ltrim({typed}, {before}), {after})")
    frame = steps.let("frame", f"replace(replace({typed}, nullif({digits}, ''), '#'), ' ', '')")
    point, comma = (grouped_number(steps, digits, decimal) for decimal in ".,")

    def framed(*frames: str, signs: str = "+-") -> str:
        signed = [sign + own for own in frames for sign in ("", *signs)]
        return sql.is_among(frame, [*map(sql.text, signed)])

    has_no_spaces = "NOT " + sql.matches(digits, "[' ]")
    # Money has two decimals at most, so a mark before three digits parts thousands.
    money = case(
        [
            (sql.matches(digits, "^[.,]"), "NULL"),
            (sql.matches(digits, "[.][0-9][0-9][0-9]$"), comma),
            (sql.matches(digits, ",[0-9][0-9][0-9]$"), point),
            (f"NOT {sql.matches(digits, '[0-9]' * 4 + '$')}", f"coalesce({point}, {comma})"),
            (f"NOT {sql.matches(digits, '[.,]')}", point),
        ]
    )
    of_money = [own for s in _SYMBOLS for own in (f"{s}#", f"{s}-#", f"#{s}")]
    is_share = f"{framed('#%')} AND NOT " + sql.matches(digits, "[' ]", "^[.,]", "[.,].*[.,]")
    readings = [
        (f"{framed('#')} AND {has_no_spaces}", point),
        (is_share, case([(sql.matches(digits, ","), comma)], point)),
        (framed(*of_money), money),
    ]
    if notation.unit or notation.decimal:
        own = comma if notation.decimal == "," else point
        frames = ["#", f"#{mark}"] if unit else ["#"]
        if unit and unit != "%":
            frames += [f"{mark}#", f"{mark}-#", f"{mark}#{mark}"]
        is_own = framed(*frames, *(f"({each})" for each in frames), signs=f"+-{_MINUS}")
        readings.insert(0, (f"{is_own} AND {own} IS NOT NULL", own))
    size = case([(f"{frame} IS NULL", "NULL"), *readings])
    sign = case([(sql.matches(frame, f"[({_MINUS}-]"), -1)], 1)
    return steps.let("amount", f"coalesce({cell.number}, {size} * {sign})")


def _with_unit_marked(steps: Steps, text: str, unit: str) -> str:
    """A unit may be plural, and may stand on both sides, as in "$5 a month"."""
    sql, (currency, _, rest) = steps.dialect, unit.partition(" ")
    text = folded(steps, text, [unit + "s"])
    for words in [unit, rest, currency] if rest else [unit]:
        for ending in ("s.", "s", ".", "") if words[-2:].isalpha() and words[:-1] else ("",):
            text = f"replace({text}, {sql.text(words + ending)}, '{_UNIT}')"
        text = steps.let("marked", text)
    return text
