"""The sections that go column by column."""

from collections.abc import Sequence
from functools import partial
from xml.etree.ElementTree import Element

from gpucat.codebook.columns import BinnedColumn, CategoryColumn
from gpucat.codebook.view import CodebookView, ColumnView
from gpucat.explain.breakdown import Categories, Numbers
from gpucat.explain.heat import HeatRow, colour, heat_rows, needs_white_text, telling_columns
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, folded_columns, quoted, section, table, tag
from gpucat.text import counted, percent
from gpucat.version import __version__

_MOST_HEAT_CELLS = 10_000  # columns times clusters


def heat_map(findings: Findings) -> Element:
    ranked = telling_columns(findings.breakdown, findings.importance)
    shown = ranked[: max(8, _MOST_HEAT_CELLS // findings.k)]
    caption = (
        "Each cell is the share of a cluster that has the answer, or the mean of a number. "
        "The most telling columns come first, each with up to six of its answers."
    )
    if len(shown) < len(ranked):
        caption += f" Only the first {counted(len(shown), 'column')} are here."
    steps = (tag("i", style=f"background:rgb{colour(step / 3)}") for step in range(-3, 4))
    legend = tag("p.legend", "Lower than in all rows", tag("span", steps), "Higher")
    tables = folded_columns(shown, 6, partial(_heat_tables, findings.k))
    return section("heat-map", "Side by side", caption, legend, tables)


def _heat_tables(k: int, columns: Sequence[Categories | Numbers]) -> Element:
    return tag("div.heats", (_heat_table(k, column) for column in columns), style=f"--k:{k}")


def _heat_table(k: int, column: Categories | Numbers) -> Element:
    labels = (tag("th", label, scope="col") for label in [*map(str, range(k)), "All"])
    head = tag("thead", tag("tr", tag("th", "Cluster", scope="row"), labels))
    grid = tag("table.heat", head, tag("tbody", map(_heat_row, heat_rows(column))))
    return tag("div", tag("h3", quoted(column.title)), tag("div.scroll", grid))


def _heat_row(row: HeatRow) -> Element:
    cells = (
        tag(
            "td.dark" if needs_white_text(heat) else "td",
            text,
            style=f"background:rgb{colour(heat)}",
        )
        for text, heat in zip(row.cells, row.heat.tolist(), strict=True)
    )
    return tag("tr", tag("th", quoted(row.label), scope="row"), cells, tag("td.all", row.overall))


def importance(findings: Findings) -> Element:
    def draw(scores: Sequence[tuple[str, float]]) -> Element:
        rows = (tag("li", quoted(name), bar(s), tag("b.figure", f"{s:.2f}")) for name, s in scores)
        return tag("ul.importance", rows)

    caption = (
        "How closely each column follows the clusters, from 0 (no more than by chance) to 1 "
        "(perfectly). It is the share of the column's variation that the clusters explain, or the "
        "reverse if that is more. It describes these clusters, and says nothing of cause."
    )
    scores = [(findings.titles[name], score) for name, score in findings.importance.items()]
    return section("importance", "Which columns matter", caption, folded_columns(scores, 12, draw))


def reading(findings: Findings) -> Element:
    model = findings.model
    caption = (
        f"gpucat {__version__} clustered {counted(findings.n_rows, 'row')} with "
        f"{model.method.name}, using {len(model.codebook.positions):,} of "
        f"{counted(len(model.codebook.names), 'column')}. "
    )
    caption += "A blank that is not ignored counts as an answer, shown as (missing). "
    caption += (
        "The command gpucat inspect gives the reason for every column, and lets you change it."
    )
    notes = tag("ul", (tag("li", note) for note in model.notes)) if model.notes else None
    draw = partial(table, "reading", ["Column", "Read as", "Blank"])
    rows = folded_columns(_column_rows(findings), 12, draw)
    return section("data", "How the data was read", caption, notes, rows)


def _column_rows(findings: Findings) -> list[list[Child]]:
    """Those that were not used come first: they are what a reader would not expect."""
    codebook, marginals = findings.model.codebook, findings.model.run.members.marginals
    view, used = CodebookView(codebook, findings.n_rows), {}
    parts = marginals.layout.split(marginals.counts)
    for column, counts, is_ignored in zip(
        codebook.categorical, parts, marginals.ignores_missing, strict=False
    ):
        name, blank = codebook.names[column.position], counts[len(column.values) :].sum()
        used[name] = _read_as(column, view[name]), blank, is_ignored
    for found in findings.breakdown.columns:
        if isinstance(found, Numbers):
            used[found.name] = "a number", marginals.weight - found.cells.sum(), False
    rows: list[list[Child]] = [
        [quoted(name), _why_not_used(view[name]), ""] for name in view if name not in used
    ]
    for name in filter(used.__contains__, view):
        kind, blank, is_ignored = used[name]
        share = percent(round(blank / marginals.weight, 12) + 0.0)
        rows.append([quoted(name), kind + "; blanks ignored" * bool(blank and is_ignored), share])
    return rows


def _read_as(column: CategoryColumn, entry: ColumnView) -> str:
    if entry.role == "tick_box":
        return "a tick box"
    if entry.role == "multi_select":
        return f"any of {counted(len(entry.levels), 'answer')}"
    n_ranges = len(column.edges) + 1 if isinstance(column, BinnedColumn) else 0
    n_steps = len(entry.levels) if entry.role == "ordinal" else 0
    n_others = max(0, len(column.values) - n_ranges - n_steps)
    kinds = {"number range": n_ranges, "ordered answer": n_steps, "answer": n_others}
    return " and ".join(counted(n, noun) for noun, n in kinds.items() if n) or "all blank"


def _why_not_used(entry: ColumnView) -> str:
    why = {"weight": "the weight", "describe": "kept to describe"}.get(entry.role)
    why = why or entry.reason.partition(":")[0]
    return "not used" if why == "not used" else f"not used: {why}"
