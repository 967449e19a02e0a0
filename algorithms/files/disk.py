"""Single files: whether they can be replaced, and whether they have reached the disk whole."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import stat
import sys
import time
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from ...core import PhreaticError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TRIES = 20 if sys.platform == "win32" else 1


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Makes an error name the file that the user knows, and not its staged copy."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def probe(path: Path) -> None:
    """Raises PermissionError if the file is write-protected or, on Windows, open in some program."""
    if path.is_file():
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
        if sys.platform == "win32" and not must_overwrite(path):
            os.rename(path, path)


def must_overwrite(path: Path) -> bool:
    """QGIS never quite closes a NetCDF mesh. Windows then lets it be written over, but not moved."""
    if sys.platform == "win32" and path.suffix.lower() == ".nc" and path.is_file():
        try:
            os.rename(path, path)
        except PermissionError:
            path.open("r+b").close()
            return True
    return False


def overwrite(source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    sync(target)


def is_start_of(part: Path, whole: Path) -> bool:
    with part.open("rb") as one, whole.open("rb") as other:
        return all(chunk == other.read(len(chunk)) for chunk in iter(lambda: one.read(1 << 20), b""))


def move(source: Path, target: Path) -> None:
    """Waits a little on Windows, where a virus scanner or a map being drawn holds a file for a moment."""
    for _ in range(_TRIES - 1):
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.1)
    return os.replace(source, target)


def sync(path: Path) -> None:
    """A network drive, or one with a quota, may report a failed write no sooner than this."""
    if path.is_dir() and sys.platform == "win32":
        return
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise
    finally:
        os.close(handle)


def copy_permissions(earlier: Path, new: Path) -> None:
    """On Windows a new file has inherited its folder's, and those are meant."""
    if sys.platform == "win32" or not earlier.is_file():
        return
    found = earlier.stat()
    for owner in (found.st_uid, -1):  # Only root may give a file away, but a member may set its group.
        with contextlib.suppress(OSError):
            os.chown(new, owner, found.st_gid)
    with contextlib.suppress(OSError):
        os.chmod(new, stat.S_IMODE(found.st_mode))
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setxattr(new, "system.posix_acl_access", os.getxattr(earlier, "system.posix_acl_access"))


def cut_off(path: Path) -> OSError:
    """For a file that a library wrote in part, without saying why. Adding to it draws the reason from the system."""
    try:
        with path.open("ab") as file:
            file.write(bytes(1 << 20))
        sync(path)
    except OSError as error:
        return OSError(error.errno, error.strerror, str(path))
    return OSError(errno.EIO, os.strerror(errno.EIO), str(path))


@contextlib.contextmanager
def blaming_a_full_disk(path: Path) -> Iterator[None]:
    """GDAL's error would be some SQL statement that failed."""
    try:
        yield
    except PhreaticError:
        if (error := cut_off(path)).errno in NO_ROOM:
            raise error from None
        raise


def check_xml(path: Path) -> None:
    try:
        expat.ParserCreate().Parse(path.read_bytes(), True)
    except (expat.ExpatError, FileNotFoundError):
        raise cut_off(path) from None


def check_project(path: Path) -> None:
    """Of a .qgz, which is zipped from files that may themselves be cut off."""
    try:
        with zipfile.ZipFile(path) as archive:
            expat.ParserCreate().Parse(archive.read(f"{path.stem}.qgs"), True)
            if archive.testzip() is None:
                return
    except (expat.ExpatError, zipfile.BadZipFile, zlib.error, KeyError, FileNotFoundError):
        pass
    raise cut_off(path)
