"""Follows FloPy through the files, so that a fault has a file's name and the run can be stopped."""

from __future__ import annotations

import contextlib
import os
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NoReturn, Protocol

from ....errors import InputError, in_short
from ....language import tr
from ....log import Progress
from .folder import cut_off, not_opened

FloPyObject = Any
"""A simulation, model, package or array of FloPy's, which has no types of its own."""
_CHARACTERS_BETWEEN_REPORTS = 100_000


class Loader(Protocol):
    name_file: Path
    listed: tuple[str, ...]
    always_read: tuple[str, ...]
    model: FloPyObject
    simulation: FloPyObject | None

    def load(self, kind: str) -> list[FloPyObject]:
        """Has FloPy read the packages of a type."""

    def named_files(self) -> set[Path]:
        """All that exist, whether they were read or not."""

    def beside(self, kinds: tuple[str, ...]) -> Iterator[FloPyObject]: ...

    def heads_file(self) -> Path | None: ...


class Reading(contextlib.ExitStack):
    """FloPy catches any exception, and wraps it or goes on. So what must end the import is kept in `failure`."""

    def __init__(self, name_file: Path, progress: Progress) -> None:
        super().__init__()
        self.failure: BaseException | None = None
        self.file = name_file
        self.unended: dict[Path, None] = {}
        """The files that were read up to a number with nothing after it."""
        self.lines: Lines | None = None
        self._progress, self._sizes, self._done, self._share = progress, {name_file: 1}, 0, 0.0

    def stop(self, failure: BaseException) -> NoReturn:
        self.failure = self.failure or failure
        raise self.failure

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure

    def expect(self, paths: Iterable[Path]) -> None:
        self._sizes.update({path: path.stat().st_size for path in paths})

    def expected(self) -> tuple[str, ...]:
        return tuple(map(str, self._sizes))

    def advance(self, characters: int) -> None:
        self.check()
        self._done += characters
        self._share = max(self._share, min(self._done / sum(self._sizes.values()), 1.0))
        try:
            self._progress(self._share)
        except BaseException as error:
            self.stop(error)

    def note_end(self, path: Path, text: str) -> None:
        if text[-1:].isdigit() or text.endswith("."):
            self.unended[path] = None

    def replace(self, owner: object, name: str, value: object) -> None:
        """Stands in for a function that FloPy calls, until the import ends."""
        if name in vars(owner):
            self.callback(setattr, owner, name, vars(owner)[name])
        else:
            self.callback(delattr, owner, name)
        setattr(owner, name, value)

    def open_binary(self, path: Path) -> IO[bytes]:
        self.file, self.lines = path, None
        try:
            return self.enter_context(path.open("rb"))
        except OSError as error:
            self.stop(not_opened(path, error))

    def why_unread(self, error: Exception) -> str:
        """Raises what is worse than a package that FloPy does not understand."""
        self.check()
        if isinstance(error, (InputError, MemoryError)):
            raise error
        if self.lines is not None and self.lines.may_be_cut_off:
            raise cut_off(self.file) from error
        while (cause := error.__cause__ or error.__context__) and isinstance(cause, Exception):
            error = cause
        reason = in_short(Exception(*getattr(error, "messages", ())[:1]) if hasattr(error, "messages") else error)
        if self.lines is None or not (line := " ".join(self.lines.last.split())[:80]):
            return tr("FloPy cannot read '{file}' ({reason}).", file=self.file, reason=reason)
        return tr(
            "FloPy cannot read '{file}' at or before '{line}' ({reason}).", file=self.file, line=line, reason=reason
        )

    def forgive(self, error: Exception) -> str:
        """Says what is wrong with a file that the import can do without."""
        try:
            return self.why_unread(error)
        except InputError as fault:
            self.failure = None
            return str(fault)

    def unreadable(self, error: Exception) -> InputError:
        cure = tr("Check that the file is whole, and that MODFLOW runs the model.")
        return InputError(f"{self.why_unread(error)} {cure}")


def is_from_flopy(error: Exception) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__", "").startswith("flopy.") for frame, _ in frames)


class Lines:
    """A text file, for FloPy. It takes the end of one for zeros, or waits there for ever, so here that is an error."""

    def __init__(self, reading: Reading, path: Path, text: str, spare_ends: int = 0) -> None:
        self.path, self.name, self.last, self.before_last = path, os.fspath(path), "", ""
        self._reading, self._text, self._spare_ends = reading, text, spare_ends
        self._at = self._reported = 0
        self._ran_out = False

    @property
    def ends_within_a_line(self) -> bool:
        """Whether the line just read is the last, and has no line end."""
        return self._at == len(self._text) and not self._text.endswith("\n")

    @property
    def may_be_cut_off(self) -> bool:
        return self.ends_within_a_line or self._ran_out

    def readline(self) -> str:
        reading, start = self._reading, self._at
        reading.file, reading.lines = self.path, self
        if start == len(self._text):
            if (ends := self._spare_ends) == 0:
                self.stop_as_cut_off()
            self._spare_ends, self._ran_out = ends - 1, True
            return ""
        self._at = self._text.find("\n", start) + 1 or len(self._text)
        if self._at - self._reported > _CHARACTERS_BETWEEN_REPORTS or self._at == len(self._text):
            reading.advance(self._at - self._reported)
            self._reported = self._at
        self.before_last, self.last = self.last, self._text[start : self._at]
        if self._at == len(self._text):
            reading.note_end(self.path, self.last)
        return self.last

    def stop_as_cut_off(self) -> NoReturn:
        self._reading.stop(cut_off(self.path))

    def __iter__(self) -> Iterator[str]:
        while self._at < len(self._text):
            yield self.readline()

    def readlines(self) -> list[str]:
        return list(self)

    def read(self) -> str:
        return "".join(self)

    def tell(self) -> int:
        return self._at

    def seek(self, position: int) -> None:
        self._at = position

    def close(self) -> None:
        pass

    def __enter__(self) -> Lines:
        return self

    def __exit__(self, *_: object) -> None:
        pass
