"""Where compiled code is kept when there is no home folder."""

import os
import tempfile
from pathlib import Path


def private_temporary_folder() -> Path | None:
    """The cache holds code, so a folder that another user could write is refused."""
    try:
        parent = tempfile.gettempdir()
        # Python's last resort is the working folder, which holds the user's data.
        if parent == os.getcwd() and parent not in ("/tmp", os.environ.get("TMPDIR")):
            return None
        folder = Path(parent, f"gpucat-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (OSError, AttributeError):
        return None
    is_private = status.st_uid == os.getuid() and not status.st_mode & 0o077
    return folder if is_private and os.access(folder, os.W_OK) else None
