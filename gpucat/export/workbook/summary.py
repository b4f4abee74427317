"""The first sheet: who the clusters are."""

from gpucat.explain.description import Crosstab
from gpucat.explain.highlights import Highlight, highlights
from gpucat.explain.naming import numbered_title, suggested_phrases
from gpucat.explain.profile import NO_TRAITS, Cluster, traits_to_show
from gpucat.explain.traits import Mean, Trait
from gpucat.explain.wording import joint_after
from gpucat.export.report import Findings
from gpucat.export.workbook.crosstab import mean_format
from gpucat.export.workbook.sheet import (
    BAND,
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
from gpucat.text import category_name, counted, shortened

_MOST_DIFFERENCES = 3
_LONGEST_SUBJECT = 60


def write_summary(sheet: Sheet, findings: Findings) -> None:
    sheet.lay_out([22, 40, 46, 9, 11, 8, 8])
    sheet.add_text(findings.title, TITLE)
    sheet.freeze()
    sheet.add_text(_overview(findings), QUIET)
    if findings.k_choice and not findings.k_choice.has_structure:
        sheet.add_text(f"{findings.k_choice.reason} Treat these clusters as arbitrary.", BAND)
    sheet.add()
    _write_clusters(sheet, findings)
    sheet.add_section("What sets each cluster apart")
    headings = (Cell(text, RIGHT) for text in ("Cluster", "Total", "Index", "Base"))
    sheet.add(Cell(findings.noun.capitalize(), span=2), Cell("Answer"), *headings, style=HEADER)
    for cluster, name in zip(findings.profile.clusters, findings.names, strict=True):
        if cluster.label:
            sheet.begin_block()
        sheet.add_text(numbered_title(cluster.label, name), BAND)
        _write_traits(sheet, findings, cluster)
    sheet.add()
    sheet.add_text(
        "A share is of the base, which is the rows with an answer. An index of 200 is twice as "
        "common as in the total. Crosstab has every answer by cluster, Fit says how the clusters "
        "were found, and Codebook how each column was read.",
        QUIET,
    )


def _overview(findings: Findings) -> str:
    model, codebook = findings.model, findings.model.codebook
    text = (
        f"{counted(findings.n_rows, 'row')} in {counted(model.n_clusters, 'cluster')}, found from "
        f"{counted(len(codebook.positions), 'column')}."
    )
    if codebook.weight_position is None:
        return text
    return f"{text} All figures are weighted by {codebook.names[codebook.weight_position]!r}."


def _write_clusters(sheet: Sheet, findings: Findings) -> None:
    crosstabs, stability = findings.crosstabs, findings.stability
    span, size = 1 if crosstabs else 2, "Weighted rows" if findings.is_weighted else "Rows"
    sheet.add(
        Cell("Cluster"), Cell("In short", span=span), *[Cell("Who is in it")] * bool(crosstabs),
        Cell("Share", RIGHT), Cell(size, RIGHT), Cell("Stability" * bool(stability), RIGHT, 2),
        style=HEADER,
    )  # fmt: skip
    suggestions = suggested_phrases(findings.breakdown)
    for label, cluster in enumerate(findings.profile.clusters):
        sheet.add(
            Cell(findings.names[label], {"bold": True}),
            Cell(_bulleted(suggestions[label]), span=span),
            *[Cell(_bulleted(_differences(crosstabs, label)))] * bool(crosstabs),
            Cell(cluster.share, PERCENT), Cell(cluster.size, WHOLE),
            Cell(stability.verdicts[label] if stability else None, RIGHT, 2), style=RULED,
        )  # fmt: skip


def _bulleted(phrases: list[str]) -> list[str]:
    """A phrase may wrap, and would then run into the next."""
    return [f"\N{BULLET} {phrase}" for phrase in phrases]


def _differences(crosstabs: tuple[Crosstab, ...], label: int) -> list[str]:
    found = highlights(crosstabs, label, _MOST_DIFFERENCES)
    return list(map(_difference, found)) or ["Much like the rest"]


def _difference(one: Highlight) -> str:
    crosstab, (own, overall) = one.crosstab, one.figures
    subject = shortened(crosstab.wording.item or crosstab.wording.brief, _LONGEST_SUBJECT)
    answer = "mean" if crosstab.is_number else f"{category_name(crosstab.categories[one.index])},"
    return f"{subject}{joint_after(subject, ': ')}{answer} {own} (total {overall})"


def _write_traits(sheet: Sheet, findings: Findings, cluster: Cluster) -> None:
    questions: dict[str, list[Trait | Mean]] = {}
    items: list[Trait | Mean] = [*traits_to_show(cluster), *cluster.means]
    for item in items:
        wording = findings.columns[item.column].wording
        questions.setdefault(wording.item if wording.is_one_name else wording.brief, []).append(
            item
        )
    for question, own in questions.items():
        for item in own:
            column = findings.columns[item.column]
            subject = "" if column.wording.item in ("", question) else f"{column.wording.item}: "
            answer = "mean" if isinstance(item, Mean) else category_name(item.category)
            sheet.add(
                Cell(question if item is own[0] else None, span=2), Cell(subject + answer),
                *_figures(item), Cell(column.cells[cluster.label], {**WHOLE, **QUIET}),
                style=RULED if item is own[-1] else None,
            )  # fmt: skip
    if not items:
        sheet.add_text(NO_TRAITS)


def _figures(item: Trait | Mean) -> list[Cell]:
    if isinstance(item, Trait):
        shares = [Cell(share, PERCENT) for share in (item.share, item.overall_share)]
        return [*shares, Cell(100 * item.lift, WHOLE)]
    style = {"num_format": mean_format(item.deviation)}
    return [Cell(item.mean, style), Cell(item.overall_mean, style), Cell()]
