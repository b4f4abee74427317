"""Finding fields 64 bytes at a time, with a bit for each byte.

text        a,"b,""c",d,
quotes      ..1..11.1...
inside      ..111.11....    the running parity of the quotes
field ends  .1.......1.1    separators and line ends that are not inside
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucat.arrays import HostArray
from gpucat.native.buffers import Buffer, Bytes, Int, Lanes, leave, scratch
from gpucat.native.flow import set_bits, span, when
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, full
from gpucat.native.vectors import as_bits

QUOTE, FEED, RETURN = b'"\n\r'
RUN = 64


class Run(NamedTuple):
    start: Value
    quotes: Value
    inside: Value
    separators: Value
    line_ends: Value


def padded(*parts: bytes) -> HostArray:
    """Joined, and then line ends, so that no read of a field passes the end."""
    return np.concat([np.frombuffer(part, np.uint8) for part in (*parts, b"\n" * RUN)])


def runs(text: Buffer, sep: Value) -> Iterator[Run]:
    """Line ends complete the last run, so that the last line has one."""
    carry, run, tail = Variable(0), Variable(full(RUN, 0, np.uint8)), scratch(np.uint8, RUN)
    n_whole = text.shape[0] // RUN * RUN
    tail[Lanes(0, RUN)] = FEED
    for at in span(n_whole, text.shape[0]):
        tail[at - n_whole] = text[at]
    for start in span(0, n_whole + 1, RUN):
        run.set(tail[Lanes(0, RUN)])
        with when(start < n_whole):
            run.set(text[Lanes(start, RUN)])
        inside = quotes = as_bits(run == QUOTE)
        for shift in (1, 2, 4, 8, 16, 32):
            inside = inside ^ inside << shift
        inside = inside ^ carry
        carry.set(inside >> RUN - 1)
        line_ends = as_bits((run == FEED) | (run == RETURN))
        yield Run(start, quotes, inside, as_bits(run == sep) & ~inside, line_ends & ~inside)


def end_of_regular_rows(data: bytes, sep: str) -> int | None:
    """Where the last whole row ends, if every quote opens a field, closes one or is doubled."""
    end = _end_of_regular_rows(np.frombuffer(data, np.uint8), ord(sep))
    return None if end < 0 else min(end, len(data))


@Kernel
def _end_of_regular_rows(text: Bytes, sep: Int) -> Value:
    end, after_edge, after_closing = Variable(0), Variable(1), Variable(0)
    for run in runs(text, sep):
        edges, closing = run.quotes | run.separators | run.line_ends, run.quotes & ~run.inside
        opens_midway = run.quotes & run.inside & ~(edges << 1 | after_edge)
        with when(opens_midway | (closing << 1 | after_closing) & ~edges != 0):
            leave(-1)
        after_edge.set(edges < 0)
        after_closing.set(closing < 0)
        for place in set_bits(run.line_ends):
            end.set(run.start + place + 1)
    return end
