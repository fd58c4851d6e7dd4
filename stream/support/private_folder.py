"""A temporary folder that no other user can write to, for a cache whose files are run as code."""

import atexit
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def private_folder() -> Path | None:
    """The same one for each run of this user. None if nothing at all can be written.

    Anyone could have taken its name first. Then this run gets a new folder, which goes when the run ends.
    """
    with suppress(OSError, AttributeError):  # Windows has no user ids
        folder = Path(tempfile.gettempdir(), f"jumpwatch-cache-{os.geteuid()}")
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.geteuid() and stat.S_ISDIR(found.st_mode) and found.st_mode & 0o777 == 0o700:
            return folder
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="jumpwatch-cache-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder
    return None
