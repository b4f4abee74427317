"""The last two sheets: how the clusters were found, and how each column was read."""

from collections.abc import Sequence
from dataclasses import asdict

from gpucat.codebook.view import CodebookView
from gpucat.engine.choosing import Score
from gpucat.engine.fit_table import fit_indices
from gpucat.explain.shortening import CurvePoint
from gpucat.explain.stability import DOUBTFUL, STABLE, Stability
from gpucat.export.report import Findings
from gpucat.export.workbook.sheet import (
    BAND,
    FRACTION,
    HEADER,
    PERCENT,
    QUIET,
    RIGHT,
    RULED,
    TITLE,
    WHOLE,
    Cell,
    Sheet,
)
from gpucat.text import category_name, counted
from gpucat.version import __version__

_FIGURES = {
    "log_likelihood": ("Log-likelihood", "#,##0.00"),
    "n_parameters": ("Parameters", "#,##0"),
    "bic": ("BIC", "#,##0.0"),
    "abic": ("Adjusted BIC", "#,##0.0"),
    "aic": ("AIC", "#,##0.0"),
    "caic": ("CAIC", "#,##0.0"),
    "entropy": ("Entropy", "0.000"),
    "silhouette": ("Silhouette", "0.000"),
    "smallest_share": ("Smallest share", "0.0%"),
    "best_found": ("Starts at the best", "#,##0"),
    "blrt_p": ("Bootstrap p", "0.000"),
}
_MOST_LEVELS = 20
_FEWEST_COLUMNS = 7
_APART = {"align": "left", "indent": 2}


def write_fit(sheet: Sheet, findings: Findings) -> None:
    model, choice = findings.model, findings.k_choice
    records = _records(findings, choice.scores if choice else ())
    keys = [key for key in _FIGURES if any(record.get(key) is not None for record in records)]
    sheet.lay_out([30, *[15] * max(len(keys), _FEWEST_COLUMNS)])
    # The sheet holds several tables, so no one table's header is frozen above the others.
    sheet.add_text("How the clusters were found", TITLE)
    sheet.freeze()
    sheet.add(Cell("Clusters"), *(Cell(_FIGURES[key][0], RIGHT) for key in keys), style=HEADER)
    for record in records:
        cells = (Cell(record.get(key), {"num_format": _FIGURES[key][1]}) for key in keys)
        is_chosen = record["k"] == model.n_clusters
        k = Cell(record["k"], {"align": "left", "num_format": '0" (used)"' if is_chosen else "0"})
        sheet.add(k, *cells, style=BAND if is_chosen else RULED)
    sheet.add_text(choice.reason if choice else "The number of clusters was given.", QUIET)
    if "bic" in keys:
        sheet.add_text("A lower BIC or AIC is better, and a higher silhouette or entropy.", QUIET)
    if findings.stability:
        _write_stability(sheet, findings.stability, findings.names)
    if findings.agreement:
        _write_agreement(sheet, findings.agreement, findings)
    sheet.add_section("The fit")
    seed = model.method.random_state
    facts = {
        "Method": Cell(model.method.name, RIGHT),
        "Program": Cell(f"gpucat {__version__}", RIGHT),
        "Rows": Cell(findings.n_rows, WHOLE),
        "Columns used": Cell(len(model.codebook.positions), WHOLE),
        "Objective": Cell(model.run.cost, {"num_format": "#,##0.00"}),
        "Converged": Cell("yes" if model.run.ending == "converged" else "no", RIGHT),
        **({"Seed": Cell(str(seed), RIGHT)} if isinstance(seed, int) else {}),
    }
    for name, cell in facts.items():
        sheet.add(Cell(name), cell, style=RULED)
    if model.notes:
        sheet.add_section("Notes")
    for note in model.notes:
        sheet.add_text(note)


def _records(findings: Findings, scores: Sequence[Score]) -> list[dict[str, float | None]]:
    """A row for each k that was tried, or else one for the model itself."""
    if scores:
        return [asdict(score) | ({"silhouette": None} if score.k == 1 else {}) for score in scores]
    model = findings.model
    plain = {"k": model.n_clusters, "smallest_share": model.sizes.min() / model.sizes.sum()}
    if model.run.table.softmax and "priors" in model.run.table.details:
        record = asdict(fit_indices(model.run)) | {"silhouette": None}
        if model.method.is_plain_likelihood:
            return [record]
        # Under a prior, the count of parameters overstates the freedom, so a BIC would mislead.
        return [plain | {key: record[key] for key in ("log_likelihood", "entropy")}]
    return [plain]


def _write_stability(sheet: Sheet, stability: Stability, titles: Sequence[str]) -> None:
    sheet.add_section("Stability")
    sheet.add(Cell("Cluster"), Cell("Overlap", RIGHT), Cell("Verdict", RIGHT), style=HEADER)
    for title, score, verdict in zip(titles, stability.jaccard, stability.verdicts, strict=True):
        sheet.add(Cell(title), Cell(score, FRACTION), Cell(verdict, RIGHT), style=RULED)
    sheet.add_text(
        "Each cluster's mean Jaccard overlap with its best match, in fits of "
        f"{counted(len(stability.overlaps), 'resample')} of the rows. It is stable from {STABLE}, "
        f"and unstable below {DOUBTFUL}.",
        QUIET,
    )


def _write_agreement(sheet: Sheet, curve: Sequence[CurvePoint], findings: Findings) -> None:
    entries = findings.model.codebook.entries or ()
    titles = {entry.name: " ".join(entry.title.split()) for entry in entries}
    span = _FEWEST_COLUMNS - 1
    sheet.add_section("The few columns that reproduce the clusters")
    headings = Cell("Columns"), Cell("Agreement", RIGHT), Cell("Column added", _APART, span)
    sheet.add(*headings, style=HEADER)
    for point in curve:
        sheet.add(
            Cell(point.n_columns, {"align": "left"}), Cell(point.agreement, PERCENT),
            Cell(titles.get(point.column, point.column), _APART, span), style=RULED,
        )  # fmt: skip
    sheet.add_text("Agreement is the share of held-out rows that get the same cluster.", QUIET)


def write_codebook(sheet: Sheet, findings: Findings) -> None:
    model = findings.model
    columns = list(CodebookView(model.codebook, model.n_rows).values())
    importance: dict[int, float] = {}
    for used in model.codebook.used:  # a column of several answers takes its best one's
        score = findings.importance[used.name]
        importance[used.position] = max(score, importance.get(used.position, 0))
    has_labels = any(column.label for column in columns)
    name_width = min(max(14, *(len(column.name) + 2 for column in columns)), 50)
    sheet.lay_out([name_width, *[44] * has_labels, 13, 14, 40, 64])
    headings = ["Column", *["Label"] * has_labels, "Role", "Importance", "Answers", "Why"]
    sheet.add(*map(Cell, headings), style=HEADER)
    sheet.freeze(1)
    for position, column in enumerate(columns):
        sheet.add(
            Cell(column.name), *[Cell(column.label)] * has_labels, Cell(column.role),
            Cell(importance.get(position), {**FRACTION, "align": "left"}),
            Cell(_levels(column.levels, column.role)), Cell(column.reason), style=RULED,
        )  # fmt: skip
    sheet.add_filter()


def _levels(levels: Sequence[object], role: str) -> str:
    shown = list(map(category_name, levels[:_MOST_LEVELS]))
    more = [f"{len(levels) - len(shown):,} more"] * (len(shown) < len(levels))
    return (" < " if role == "ordinal" else " | ").join(shown + more)
