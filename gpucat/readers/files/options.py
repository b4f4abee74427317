"""What a user can say about how to read a file."""

import codecs
from dataclasses import dataclass, field

from gpucat.errors import InputError
from gpucat.readers.declared import FileStyle

_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    """How to read files. Whatever is None is detected, and `fitted` settles what is in doubt."""

    sep: str | None = None
    encoding: str | None = None
    header: bool | None = None
    na: tuple[str, ...] = ()
    sheet: str | int | None = None
    decimal: str | None = None
    merge_case: bool = False
    fitted: FileStyle = field(default_factory=FileStyle, hash=False)

    def __post_init__(self) -> None:
        spellings = [self.na] if isinstance(self.na, str) else self.na or ()
        object.__setattr__(self, "na", tuple(dict.fromkeys(str(s).strip() for s in spellings)))
        if self.sep is not None:
            sep = _SEPARATOR_NAMES.get(self.sep, self.sep)
            if len(sep) != 1 or not sep.isascii() or sep in '"\r\n\0':
                raise InputError(
                    f"--sep must be one ASCII character, such as ';', or 'tab'; got {self.sep!r}."
                )
            object.__setattr__(self, "sep", sep)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ','; got {self.decimal!r}.")
        if self.header not in (None, True, False):
            raise InputError(f"header must be True, False or None; got {self.header!r}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)  # also refuses codecs such as base64
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not a text encoding. "
                    "Try utf-8, utf-16 or cp1252."
                ) from None
