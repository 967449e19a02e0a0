"""The text in a model file that says what was entered to make it. Nothing in the core reads its meaning."""

from __future__ import annotations

import os
import zipfile
import zlib
from typing import Literal

from ..errors import InputError
from ..language import tr

Member = Literal["inputs.json", "record.json"]
"""What fills a dialog again, and what a report says that the model was built from."""
_MOST_BYTES = 1 << 25


def add_inputs(path: str | os.PathLike[str], text: str, member: Member = "inputs.json") -> None:
    """To a file that has just been written."""
    with open(path, "r+b") as file:
        with zipfile.ZipFile(file, "a") as archive:
            archive.writestr(member, text)
        file.flush()
        os.fsync(file.fileno())


def inputs_in(path: str | os.PathLike[str], member: Member = "inputs.json") -> str:
    """Empty if the file has none, as when the library or an earlier release wrote it."""
    try:
        with zipfile.ZipFile(path) as archive:
            if member not in archive.namelist():
                return ""
            with archive.open(member) as file:
                return file.read(_MOST_BYTES).decode()
    except OSError as error:
        raise InputError(
            tr("The model file '{file}' cannot be read: {reason}.", file=path, reason=error.strerror)
        ) from error
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise InputError(
            tr(
                "'{file}' is damaged, or is not a Phreatic model file. Solve the model again to make it anew.",
                file=path,
            )
        ) from error
