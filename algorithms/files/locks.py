"""A lock on a staging folder, which the system lifts however its holder ends."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
from pathlib import Path

_NAME = "lock"
_HELD: set[str] = set()  # On network drives a process does not see its own locks.


class Lock:
    """Raises BlockingIOError if a live run has the folder. `is_sure` is false on a disk that knows no locks."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if folder.name in _HELD:
            raise BlockingIOError
        self._handle = os.open(folder / _NAME, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self.is_sure = _lock(self._handle)
            if not (folder / _NAME).exists():  # Its last holder has removed it meanwhile.
                raise BlockingIOError
        except OSError:
            os.close(self._handle)
            raise
        _HELD.add(folder.name)

    def release(self) -> None:
        os.close(self._handle)
        _HELD.discard(self.folder.name)

    def remove_folder(self) -> None:
        """What cannot be removed now is left to the next run."""
        with contextlib.suppress(OSError):
            for entry in list(self.folder.iterdir()):
                if entry.is_dir():
                    shutil.rmtree(entry, ignore_errors=True)
                elif entry.name != _NAME or sys.platform != "win32":
                    entry.unlink()
        self.release()
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                (self.folder / _NAME).unlink()
            self.folder.rmdir()


def _lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
            raise BlockingIOError from None
        return False
    return True
