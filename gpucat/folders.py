"""Where compiled code is kept when there is no home folder."""

import os
import tempfile
from pathlib import Path


def private_temporary_folder() -> Path | None:
    """The cache holds code, so a folder that another user could write is refused."""
    try:
        parent = tempfile.gettempdir()
        chosen = ("/tmp", *map(os.environ.get, ("TMPDIR", "TEMP", "TMP")))
        # Python's last resort is the working folder, which holds the user's data.
        if parent == os.getcwd() and parent not in chosen:
            return None
        folder = _owned_folder(parent) if hasattr(os, "getuid") else _folder_in_profile(parent)
    except OSError:
        return None
    return folder if folder and os.access(folder, os.W_OK) else None


def _owned_folder(parent: str) -> Path | None:
    folder = Path(parent, f"gpucat-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def _folder_in_profile(parent: str) -> Path | None:
    """On Windows `stat` gives no owner, but other users are kept out of a user's profile."""
    folder = Path(parent, "gpucat-kernels")
    profiles = filter(None, map(os.environ.get, ("LOCALAPPDATA", "USERPROFILE")))
    if not any(folder.resolve().is_relative_to(Path(own).resolve()) for own in profiles):
        return None
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder
