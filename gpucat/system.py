"""Which operating system this is, and its rules for the names of files."""

import os
import re
import sys

IS_WINDOWS = sys.platform == "win32"
IS_MACOS = sys.platform == "darwin"

_FORBIDDEN_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]')
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|(?:com|lpt)[1-9¹²³]) *(?:\..*)?")
_LONGEST_WINDOWS_NAME = 255


def comparable_path(path: str | os.PathLike[str]) -> str:
    """The same text for every spelling of a path, even if its file does not exist yet."""
    real = os.path.realpath(os.path.expanduser(path))
    return real.lower() if IS_WINDOWS or IS_MACOS else real


def file_name_fault(name: str) -> str | None:
    """Why no file may have this name.

    Windows takes some such names without an error: "nul.csv" discards what is written, and
    "run:1.csv" is a hidden stream of the file "run".
    """
    if not IS_WINDOWS:
        return None
    if forbidden := _FORBIDDEN_ON_WINDOWS.search(name):
        return f"Windows allows no {forbidden[0]!r} in a file's name"
    if device := _WINDOWS_DEVICE.fullmatch(name):
        return f"Windows keeps the name {device[1]} for a device"
    if name.endswith((".", " ")):
        return "Windows allows no dot or space at the end of a file's name"
    return "the name is too long" if len(name) > _LONGEST_WINDOWS_NAME else None
