"""What was measured, and how it stands against a target."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median


@dataclass
class Fit:
    """One side on one table. If `problem` is set, it says why there are no figures."""

    side: str
    problem: str | None = None
    times: list[float] = field(default_factory=list)
    cold_seconds: float | None = None
    extra_bytes: int | None = None
    input_bytes: int = 0
    loaded_numba: bool = False
    cost: float = 0.0
    inertia: float | None = None
    ari: float = 0.0
    n_clusters: int = 0

    @property
    def seconds(self) -> float:
        return median(self.times)


@dataclass(frozen=True)
class Target:
    """A figure and its bounds, first and tuned. No `value` means that it was not measured."""

    name: str
    value: float | None
    first: float | None = None
    tuned: float | None = None
    at_most: bool = False
    unit: str = "x"
    note: str = ""
    is_good_enough: bool = True  # whether the objective lets the time count
    digits: int = 2

    @property
    def figure(self) -> str:
        return "" if self.value is None else f"{self.value:.{self.digits}f}{self.unit}"

    def verdict(self, bound: float | None) -> str:
        if bound is None:
            return ""
        if self.value is None:
            word = "not measured"
        else:
            within = self.value <= bound if self.at_most else self.value >= bound
            word = "met" if within and self.is_good_enough else "MISSED"
        return f"{'<=' if self.at_most else '>='} {bound:g}{self.unit}: {word}"


def speed_target(
    ours: Fit,
    peers: Iterable[Fit],
    *,
    first: float | None = None,
    tuned: float | None = None,
    objective: str = "cost",
    allowance: float | None = 0.0,
) -> Target:
    """Our lead over the fastest peer that finished.

    It counts only if our objective is at most `allowance` (a share) above that peer's. With
    None, the objective is only shown.
    """
    finished = [peer for peer in peers if not peer.problem]
    if ours.problem or not finished:
        return Target(f"{ours.side}: speed against a peer", None, first, tuned)
    peer = min(finished, key=lambda fit: fit.seconds)
    own, theirs = getattr(ours, objective), getattr(peer, objective)
    return Target(
        f"{ours.side}: speed against {peer.side}", peer.seconds / ours.seconds, first, tuned,
        note=f"{objective} {own / theirs - 1:+.4%}" if theirs else f"{objective} {own:g} against 0",
        is_good_enough=allowance is None or own <= theirs * (1 + allowance + 1e-12),
    )  # fmt: skip


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print as Markdown, so that the table can go into the docs as it is."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    print(f"\n{title}\n")
    for row in (header, ["-" * width for width in widths], *rows):
        print("|", " | ".join(map(str.ljust, row, widths)), "|", flush=True)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"
