"""Finds a folder in memory for temporary files, since commits to a real disk are slow."""

import os
import shutil

_FOLDER = "/dev/shm"


def memory_folder():
    """None if there is none with enough room, or if programs cannot be run from it."""
    if not os.access(_FOLDER, os.W_OK) or os.statvfs(_FOLDER).f_flag & os.ST_NOEXEC:
        return None
    return _FOLDER if shutil.disk_usage(_FOLDER).free > 2**31 else None
