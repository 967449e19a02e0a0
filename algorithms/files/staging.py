"""Moves a run's files and tables into place, all or none.

They are made in a hidden folder beside their targets, where they inherit that folder's permissions. Before anything
is moved, a journal there lists the steps, and whatever is replaced is kept until all are done. So a failed commit is
undone at once, and a killed one by the next run that writes to any of its folders.
"""

from __future__ import annotations

import contextlib
import errno
import glob
import json
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Callable, NamedTuple

from . import disk, geopackage
from .locks import Lock

_STAGING = re.compile(r"\.phreatic-([0-9a-f]{12}|(?P<unlocked>\w{8}))")  # The first release took no lock.
_JOURNAL, _DONE = "journal", "done"
_DAY = 86_400


class _Step(NamedTuple):
    """`stamp` tells what the step put there from what someone has put there since. It is empty for a removal."""

    file: str
    table: str
    stamp: str
    copy_of: str = ""  # the staged file's folder, if the target is written over and not moved


class _Change(NamedTuple):
    target: Path
    staged: Path | None
    table: str = ""


class Staging:
    def __init__(self) -> None:
        self.restored: list[Path] = []
        """The folders in which a killed run's commit was undone."""
        self._locks: dict[Path, Lock] = {}
        self._made: list[Path] = []
        self._changes: list[_Change] = []

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: object) -> None:
        while self._locks:
            lock = self._locks.popitem()[1]
            # A journal that is left means that earlier results are still in there.
            lock.release() if (lock.folder / _JOURNAL).exists() else lock.remove_folder()
        for folder in self._made:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def folder_for(self, folder: Path) -> Path:
        """A new, empty folder for files that are to go into `folder`."""
        folder = Path(os.path.realpath(folder))
        if folder not in self._locks:
            self._made[:0] = [one for one in (folder, *folder.parents) if not one.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            if recover(folder):
                self.restored.append(folder)
            self._locks[folder] = _new_staging(folder)
        (made := self._locks[folder].folder / uuid.uuid4().hex[:6]).mkdir()
        return made

    def put(self, staged: Path, target: Path) -> None:
        self._changes.append(_Change(_in_real_folder(target), staged))

    def remove(self, target: Path) -> None:
        self._changes.insert(0, _Change(_in_real_folder(target), None))

    def put_table(self, staged: Path, target: Path, table: str) -> None:
        """Adds or replaces one table of a GeoPackage, in place, as other programs may have the file open."""
        self._changes.append(_Change(_in_real_folder(target), staged, table))

    def commit(self, last: Iterable[Callable[[], None]] = ()) -> None:
        """`last` are writes that cannot be undone. If one fails, all else is."""
        # A file that is put anew needs no removing.
        latest = {(one.target, one.table): one for one in self._changes}.values()
        changes = [one for one in latest if one.staged or os.path.lexists(one.target)]
        stagings = [lock.folder for lock in self._locks.values()]
        steps: dict[Path, list[_Step]] = {staging: [] for staging in stagings}
        for change in changes:
            with disk.naming(change.target):
                staging = self._locks[change.target.parent].folder
                steps[staging].append(_prepare(change, staging))
        try:
            for staging in stagings:
                with disk.naming(staging.parent):
                    _write_journal(staging, steps[staging], stagings)
            for target, staged, table in changes:
                if not table:
                    with disk.naming(target):
                        _swap(staged, target, _kept(self._locks[target.parent].folder, target.name))
            for target in dict.fromkeys(one.target for one in changes if one.table):
                tables = {one.table: one.staged for one in changes if one.table and one.staged and one.target == target}
                geopackage.put_tables(target, tables)
            for write in last:
                write()
            for staging in stagings:
                with contextlib.suppress(PermissionError):  # A folder may be writable, but not readable.
                    disk.sync(staging.parent)
            for staging in stagings[:1]:
                disk.move(staging / _JOURNAL, staging / _DONE)
        finally:
            _settle(stagings)
        self._made.clear()


def recover(folder: Path) -> bool:
    """Clears away the staging folders of runs that are dead. Returns whether a commit had to be undone."""
    undone = False
    for staging in list(folder.glob(".phreatic-*")):
        if not (match := _STAGING.fullmatch(staging.name)) or staging.is_symlink():
            continue
        with contextlib.suppress(OSError, ValueError), contextlib.ExitStack() as held:
            is_old = time.time() - staging.stat().st_mtime > _DAY
            if match["unlocked"]:
                if is_old:
                    shutil.rmtree(staging)
                continue
            locks = []
            for one in (staging, *_peers(staging)):
                locks.append(Lock(one))
                held.callback(locks[-1].release)
            if is_old or all(lock.is_sure for lock in locks):
                undone |= _settle([lock.folder for lock in locks])
                held.pop_all()
                for lock in locks:
                    lock.remove_folder()
    return undone


def _in_real_folder(path: Path) -> Path:
    return Path(os.path.realpath(path.parent)) / path.name


def _new_staging(folder: Path) -> Lock:
    # Not mkdtemp, whose folder is for its owner alone: on Windows the files would stay so.
    for _ in range(5):
        (staging := folder / f".phreatic-{uuid.uuid4().hex[:12]}").mkdir()
        try:
            return Lock(staging)
        except (BlockingIOError, FileNotFoundError):
            continue  # Another run took it for a dead one's before it was locked.
        except OSError:
            shutil.rmtree(staging, ignore_errors=True)
            raise
    raise BlockingIOError


def _kept(staging: Path, file: str, table: str = "") -> Path:
    """Where what was there before waits."""
    return staging / "earlier" / (uuid.uuid5(uuid.NAMESPACE_URL, f"{file}/{table}").hex if table else file)


def _stamp(path: Path) -> str:
    found = path.lstat()
    return f"{found.st_size}:{found.st_mtime_ns}"


def _prepare(change: _Change, staging: Path) -> _Step:
    target, staged, table = change
    (staging / "earlier").mkdir(exist_ok=True)
    if staged is None:
        return _Step(target.name, "", "")
    if table:
        geopackage.save_table(target, table, _kept(staging, target.name, table))
        return _Step(target.name, table, geopackage.stamp(staged, table))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    for file in (staged, *staged.rglob("*")) if staged.is_dir() else (staged,):
        disk.sync(file)
    if disk.must_overwrite(target):
        disk.overwrite(target, _kept(staging, target.name))
        return _Step(target.name, "", "", staged.parent.name)
    disk.copy_permissions(target, staged)
    return _Step(target.name, "", _stamp(staged))


def _write_journal(staging: Path, steps: list[_Step], stagings: list[Path]) -> None:
    draft = staging / "draft"
    draft.write_text(json.dumps({"steps": steps, "stagings": [str(one) for one in stagings]}), encoding="ascii")
    disk.sync(draft)
    disk.move(draft, staging / _JOURNAL)
    disk.sync(staging)


def _swap(staged: Path | None, target: Path, kept: Path) -> None:
    if staged and kept.exists() and target.exists():  # `_prepare` has copied it, as it cannot be moved.
        disk.overwrite(staged, target)
        return
    if os.path.lexists(target) and not (staged and _linked(target, kept)):
        disk.move(target, kept)
    if staged:
        disk.move(staged, target)


def _linked(target: Path, kept: Path) -> bool:
    """With a second link, the target's name is never without a file. Windows could not remove it while open."""
    if sys.platform != "win32" and not target.is_symlink():
        with contextlib.suppress(OSError):
            os.link(target, kept)
            return True
    return False


def _peers(staging: Path) -> list[Path]:
    """The same run's staging folders beside its other outputs."""
    for record in (staging / _JOURNAL, staging / _DONE):
        if record.exists():
            peers = map(Path, json.loads(record.read_bytes())["stagings"])
            return [one for one in peers if one.name != staging.name and _STAGING.fullmatch(one.name) and one.is_dir()]
    return []


def _settle(stagings: list[Path]) -> bool:
    """Undoes a commit, unless it was complete, which a `done` in any of them marks. It can be killed and run again."""
    unsettled = [staging for staging in stagings if (staging / _JOURNAL).exists()]
    complete = any((staging / _DONE).exists() for staging in stagings)
    for staging in unsettled:
        if not complete:
            for step in reversed(json.loads((staging / _JOURNAL).read_bytes())["steps"]):
                _undo(_Step(*step), staging)
        (staging / _JOURNAL).unlink()
    return bool(unsettled) and not complete


def _undo(step: _Step, staging: Path) -> None:
    target = staging.parent / Path(step.file).name
    kept = _kept(staging, target.name, step.table)
    if step.table:
        if target.exists() and geopackage.stamp(target, step.table) == step.stamp:
            geopackage.put_tables(target, {step.table: kept})
        return
    if step.copy_of:
        new = staging / Path(step.copy_of).name / target.name
        if not target.exists() or disk.is_start_of(target, new) or disk.is_start_of(target, kept):
            disk.overwrite(kept, target)
            return
    is_there = os.path.lexists(target)
    is_ours = is_there and _stamp(target) == step.stamp
    if not os.path.lexists(kept):
        # Where times are coarse, an earlier file that was never reached may bear the same stamp.
        if is_ours and not any(staging.glob(f"??????/{glob.escape(target.name)}")):
            shutil.rmtree(target) if target.is_dir() else target.unlink()
    elif is_ours or not is_there:
        disk.move(kept, target)
    elif _stamp(kept) != _stamp(target):
        disk.move(kept, target.with_name(f"{target.stem}-earlier-{staging.name[-4:]}{target.suffix}"))
