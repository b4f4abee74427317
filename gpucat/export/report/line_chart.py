"""Scores against a count, as inline SVG."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from gpucat.export.report.markup import tag

_WIDTH, _HEIGHT = 380, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 366, 22, 180
_MOST_K_LABELS = 12


def line_chart(
    title: str, lines: Mapping[str, Mapping[int, float]], axis: str, chosen: int | None = None,
    unit: str = "",
) -> Element:  # fmt: skip
    """`axis` says what the lines' keys count, and `unit` follows their values."""
    ks = sorted({k for line in lines.values() for k in line} | ({chosen} if chosen else set()))
    ticks, digits = _ticks([value for line in lines.values() for value in line.values()])

    def x(k: int) -> float:
        return round(_LEFT + 10 + (k - ks[0]) / (ks[-1] - ks[0] or 1) * (_RIGHT - _LEFT - 20), 1)

    def y(value: float) -> float:
        return round(_BOTTOM - (value - ticks[0]) / (ticks[-1] - ticks[0]) * (_BOTTOM - _TOP), 1)

    parts = [tag("text", axis, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 4)]
    if chosen:
        parts.append(tag("rect.chosen", x=x(chosen) - 9, y=_TOP, width=18, height=_BOTTOM - _TOP))
        parts.append(tag("text", "chosen", x=x(chosen), y=_TOP - 7))
    for tick in ticks:
        parts.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=y(tick), y2=y(tick)))
        parts.append(tag("text.end", f"{tick:z,.{digits}f}{unit}", x=_LEFT - 5, y=y(tick) + 4))
    step = math.ceil((ks[-1] - ks[0] + 1) / _MOST_K_LABELS)
    labelled = [k for k in ks if (k - (chosen or ks[0])) % step == 0]
    parts += [tag("text", str(k), x=x(k), y=_BOTTOM + 17) for k in labelled]
    keys = []
    for number, (name, line) in enumerate(lines.items()):
        points = " ".join(f"{x(k)},{y(value)}" for k, value in line.items())
        dots = (tag("circle", cx=x(k), cy=y(value), r=3) for k, value in line.items())
        parts.append(tag(f"g.line-{number}", tag("polyline", points=points), dots))
        keys.append(tag(f"span.key.line-{number}", name))
    drawing = tag(
        "svg",
        parts,
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label=f"{' and '.join(lines)} by {axis}",
    )
    return tag("figure", tag("figcaption", title, keys if len(keys) > 1 else None), drawing)


def _ticks(values: list[float]) -> tuple[list[float], int]:
    """Round values that span these, and the decimals that they need."""
    low, high = min(values), max(values)
    rough = max(high - low, 0.01) / 4
    power = math.floor(math.log10(rough))
    step = next(f * 10.0**power for f in (1, 2, 5, 10) if f * 10.0**power >= rough)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    return [n * step for n in range(first, last + 1)], max(0, -math.floor(math.log10(step) + 1e-9))
