"""How the table was read, and how much each question counted."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from gpucat.codebook.view import CodebookView, ColumnView
from gpucat.explain.breakdown import Categories, Numbers
from gpucat.explain.questions import Question
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, fold, folded, quoted, section, table, tag
from gpucat.text import counted, percent
from gpucat.version import __version__

_N_OPEN = 12


def reading(findings: Findings) -> Element:
    model, noun = findings.model, findings.noun
    caption = (
        f"gpucat {__version__} clustered {counted(findings.n_rows, 'row')} with "
        f"{model.method.name}, using {len(model.codebook.positions):,} of "
        f"{counted(len(model.codebook.names), 'column')}. Importance is how closely a {noun} "
        "follows the clusters, from 0 (no more than by chance) to 1 (perfectly). It says nothing "
        "of cause. Blanks that are ignored are left out of the shares."
    )
    if any(question.has_items for question in findings.questions):
        caption += " A question with several items has the importance of its highest."

    def draw(questions: Sequence[Question]) -> Element:
        rows = (_row(findings, question) for question in questions)
        return table("reading", [noun.capitalize(), "Read as", "Blank", "Importance"], rows)

    view, read = CodebookView(model.codebook, findings.n_rows), set(model.codebook.read_names)
    unused = [name for name in view if name not in read]

    def draw_unused(names: Sequence[str]) -> Element:
        return table("unused", ["Not clustered", "Why"], (_unused(view[name]) for name in names))

    ranked = sorted(findings.questions, key=lambda question: -round(question.importance, 9))
    notes = tag("ul", (tag("li", note) for note in model.notes))
    return section(
        "data",
        "How the data was read",
        caption,
        folded(ranked, _N_OPEN, draw, noun),
        folded(unused, _N_OPEN, draw_unused, "column") if unused else None,
        fold("Notes from the fit", notes, is_printed=False) if model.notes else None,
    )


def _row(findings: Findings, question: Question) -> list[Child]:
    columns, total = question.columns, findings.breakdown.sizes.sum()
    kinds = Counter(map(_read_as, columns))
    if not question.has_items:
        [kind] = kinds
    elif set(kinds) == {"a tick box"}:
        kind = f"{len(columns)} tick box{'es' * (len(columns) > 1)}"
    else:
        kind = counted(len(columns), "item") + f" with {next(iter(kinds))}" * (len(kinds) == 1)
    ignored = round(sum(1 - c.cells.sum() / total for c in columns) / len(columns), 9)
    counted_blanks = sum(map(_blanks_as_answers, columns)) / total / len(columns)
    blank = percent(ignored + counted_blanks + 0.0) + ", ignored" * bool(ignored > counted_blanks)
    return [quoted(question.brief), kind, blank, f"{question.importance:.2f}"]


def _has_blank(column: Categories) -> bool:
    return bool(len(column.values)) and column.category(-1) is None


def _blanks_as_answers(column: Categories | Numbers) -> float:
    if isinstance(column, Categories) and _has_blank(column):
        return float(column.counts[:, -1].sum())
    return 0.0


def _read_as(column: Categories | Numbers) -> str:
    if isinstance(column, Numbers):
        return "a number"
    if column.is_tick_box:
        return "a tick box"
    n_others = len(column.values) - column.n_levels - _has_blank(column)
    if column.is_binned and not column.n_levels:
        return counted(n_others, "number range")
    step = "number range" if column.is_binned else "ordered answer"
    kinds = {step: column.n_levels, "other" if column.n_levels else "answer": n_others}
    return " and ".join(counted(n, noun) for noun, n in kinds.items() if n) or "all blank"


def _unused(entry: ColumnView) -> list[Child]:
    why = {"weight": "the weight", "describe": "kept to describe the clusters"}.get(entry.role)
    label: Child = [" ", tag("small", quoted(entry.label))] if entry.label else None
    return [[quoted(entry.name), label], why or entry.reason.partition(":")[0]]
