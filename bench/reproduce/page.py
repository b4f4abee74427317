"""Writing results into the docs, between markers, so that a rerun keeps the pages true."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from gpucat.atomic import atomic_path


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


@dataclass(frozen=True)
class Page:
    path: Path

    def write(self, name: str, text: str) -> None:
        """Replace what stands between `<!-- begin NAME -->` and `<!-- end -->`, and print it."""
        begin = f"<!-- begin {name} -->"
        part = re.compile(re.escape(begin) + ".*?<!-- end -->", re.DOTALL)
        before = self.path.read_text(encoding="utf-8")
        after, found = part.subn(lambda _: f"{begin}\n\n{text}\n\n<!-- end -->", before)
        if found != 1:
            raise SystemExit(f"{self.path} must hold {begin} once, followed by <!-- end -->.")
        with atomic_path(self.path) as temporary:
            temporary.write_text(after, encoding="utf-8")
        print(f"\n{name}\n{text}", flush=True)

    def draw(self, name: str, figure: Figure) -> None:
        """A PNG with a palette, which is a third of the size."""
        folder, drawn = self.path.parent / "images" / "papers", BytesIO()
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(drawn, format="png", dpi=90)
        small = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        with atomic_path(folder / f"{name}.png") as temporary:
            small.save(temporary, optimize=True)
