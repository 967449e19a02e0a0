"""Puts several files into a folder, all or none."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Gives a place to write in. Its files move to the folder only if nothing was raised."""
    made = [one for one in (folder, *folder.parents) if not one.exists()]
    # Files moved out of a folder from `mkdtemp` would be their owner's alone on Windows.
    work = folder / f"{uuid.uuid4().hex[:8]}.part"
    try:
        (work / "new").mkdir(parents=True)
        (work / "old").mkdir()
        yield work / "new"
        _move_in(work / "new", folder, work / "old")
        shutil.rmtree(work, ignore_errors=True)
    except BaseException:
        shutil.rmtree(work / "new", ignore_errors=True)
        # An earlier file that could not be put back stays in `old`.
        for empty in (work / "old", work, *made):
            with contextlib.suppress(OSError):
                empty.rmdir()
        raise


def _move_in(new: Path, folder: Path, old: Path) -> None:
    """If one file cannot be replaced, as when it is open on Windows, the others are put back."""
    with contextlib.ExitStack() as undo:
        for file in sorted(new.iterdir()):
            target = folder / file.name
            if target.is_file():
                os.replace(target, old / file.name)
                undo.callback(os.replace, old / file.name, target)
            os.replace(file, target)
            undo.callback(target.unlink)
        undo.pop_all()
