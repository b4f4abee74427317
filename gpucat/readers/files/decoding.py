"""Text in any encoding to UTF-8."""

import codecs
import re
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np

from gpucat.errors import InputError
from gpucat.readers.files import limits
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.unpack import byte_chunks, span_chunks

_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LINE_END = re.compile(rb"[\r\n]")

Found = Callable[[str, str | None], None]
"""Is told an encoding other than UTF-8, and a note if it was not the user's choice."""


def count_lines(data: bytes) -> int:
    """The number of line ends of any kind."""
    codes = np.frombuffer(data, np.uint8)
    feeds = codes == 10
    if b"\r" not in data:
        return int(np.count_nonzero(feeds))
    returns = codes == 13
    return int(np.count_nonzero(feeds | returns) - np.count_nonzero(returns[:-1] & feeds[1:]))


def utf8_chunks(
    file: File, options: ReadOptions, found: Found, span: range | None = None
) -> Generator[tuple[bytes, float], None, None]:
    """Yield valid UTF-8 that ends at a line end, with the share of the file read so far.

    A `span` of bytes is in the options' encoding, or else UTF-8. Its lines count from 1.
    """
    try:
        yield from _whole_lines(file, options, found, span, lambda _: 0)
        return
    except InputError as error:
        unplaced = error
    # Only an error needs the number of its line, so that is found by reading again.
    deque(_whole_lines(file, options, found, span, count_lines), maxlen=0)
    raise InputError(f"{file} changed while it was in use. Run again.") from unplaced


def _whole_lines(
    file: File, options: ReadOptions, found: Found, span: range | None,
    count_lines: Callable[[bytes], int],
) -> Generator[tuple[bytes, float], None, None]:  # fmt: skip
    line, pending, first = 1, b"", span is None or span.start == 0
    source = (
        _transcoded(file, options, found)
        if span is None
        else _transcoded_span(file, span, options.encoding or "utf-8")
    )
    try:
        with closing(source) as chunks:
            for data, share in chunks:
                if first:
                    data, first = data.removeprefix(codecs.BOM_UTF8), False
                    _refuse_binary(file, data)
                pending += data
                if (at := pending.find(b"\0")) >= 0:
                    raise InputError(
                        f"{file}, line {line + count_lines(pending[:at])}: a zero byte, so the "
                        "file is damaged or is not text. Export it again, or set --encoding."
                    )
                if len(pending) > limits.ROW_BYTES and not _LINE_END.search(
                    pending, 0, limits.ROW_BYTES + 1
                ):
                    raise limits.long_row_error(file, line)
                feed = pending.rfind(b"\n")
                end = max(feed, pending.rfind(b"\r", feed + 1, -1)) + 1  # may be half of \r\n
                if end:
                    whole, pending = pending[:end], pending[end:]
                    line += count_lines(whole)
                    yield whole, share
    except _Undecodable as error:
        raise InputError(
            f"{file}, line {line + count_lines(pending + error.before)}: not valid "
            f"{error.encoding} text. Set --encoding (cp1252, say), or save the file as UTF-8."
        ) from None
    if pending.rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield pending.rstrip(b"\x1a"), 1.0


class _Undecodable(Exception):
    def __init__(self, encoding: str, before: bytes) -> None:
        self.encoding, self.before = encoding, before


def _transcoded(
    file: File, options: ReadOptions, found: Found
) -> Generator[tuple[bytes, float], None, None]:
    """ASCII fits every code page, so the choice waits for the first byte that is not ASCII."""
    decoder, encoding, note = None, options.encoding, None
    with closing(byte_chunks(file)) as chunks:
        try:
            for index, (data, share) in enumerate(chunks):
                if index == 0 and (marked := _marked_encoding(data, encoding)):
                    encoding = marked
                    note = f"The text is {marked.upper()}."
                if encoding is None and not data.isascii():
                    more = next(chunks, (b"", 1.0))[0]  # in case the evidence is at the very end
                    data += more
                    if index == 0:
                        _refuse_binary(file, data)
                    encoding = _guess(data if more else data + b"\n", options.fitted.encoding)
                    note = _guess_note(data, encoding)
                if encoding is not None:
                    if decoder is None:
                        decoder = codecs.getincrementaldecoder(encoding)()
                        if not codecs.lookup(encoding).name.startswith("utf-8"):
                            found(encoding, note)
                    data = decoder.decode(data).encode()
                yield data, share
            if decoder:
                yield decoder.decode(b"", final=True).encode(), 1.0
        except UnicodeError as error:
            before = b""
            if isinstance(error, UnicodeDecodeError):
                before = error.object[: error.start].decode(str(encoding), "replace").encode()
            raise _Undecodable(str(encoding), before) from None


def _transcoded_span(
    file: File, span: range, encoding: str
) -> Generator[tuple[bytes, float], None, None]:
    """Nothing is guessed, since each span might guess another encoding."""
    decoder = codecs.getincrementaldecoder(encoding)()
    with closing(span_chunks(file, span)) as chunks:
        try:
            for data, share in chunks:
                yield decoder.decode(data).encode(), share
            yield decoder.decode(b"", final=True).encode(), 1.0
        except UnicodeError:
            raise _Undecodable(encoding, b"") from None


def _marked_encoding(data: bytes, asked: str | None) -> str | None:
    """What a byte-order mark says, or else the zero bytes that UTF-16 has in its ASCII."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if asked is None or codecs.lookup(asked).name == "utf-16":
        even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
        if max(even, odd) > max(min(len(data), 4096) / 16, 10 * min(even, odd)):
            return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(file: File, data: bytes) -> None:
    start = data[:4096]
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start))
    if (b"\0" in start and controls > len(start) / 50) or start.startswith(b"%PDF-"):
        raise InputError(
            f"{file} is a binary file, not a table that gpucat reads. Give delimited text "
            "(plain or compressed), or an unpacked Parquet, Excel, SPSS, Stata, SAS, ARFF or .npy "
            "file."
        )


def _guess_note(data: bytes, encoding: str) -> str:
    """A wrong code page gives no error, only wrong letters, so show some."""
    first = len(data) - len(data.lstrip(bytes(range(128))))
    nearby = data[max(0, first - 20) : first + 40].decode(encoding, "ignore")
    word = re.search(r"[A-Za-z]*[^\0-\x7f]\w*", nearby)
    example = f", as in {word[0][:20]!r}" if word else ""
    return f"Not UTF-8; read as {encoding}{example}. If letters look wrong, set --encoding."


def _guess(data: bytes, fitted: str | None) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    if sound and not broken:
        return "utf-8"
    from gpucat.readers.files import code_pages

    # Text in other code pages has some valid UTF-8 by chance, but not this much.
    if fitted and sound < max(10, 4 * broken) and code_pages.decoded(b"a,\n", fitted) == "a,\n":
        whole = code_pages.decoded(data, fitted)
        if whole is not None and not whole.isascii():
            return fitted
    if sound and sound >= broken:
        return "utf-8"  # partly broken, which is reported with its line
    return code_pages.likeliest(data)
