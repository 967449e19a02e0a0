"""Finds the files that a model names, on whichever system it was written, and reads their text."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ....errors import InputError
from ....language import tr
from ..findings import Findings

WORD = r"""'[^'\n]*'|"[^"\n]*"|[^\s,]+"""
"""As MODFLOW sees one: in quotes, or up to a space or a comma."""
_FROM_ELSEWHERE = re.compile(r"[A-Za-z]:|/")
_DOUBLE_EXPONENT = re.compile(r"(?<![^\s,])([-+]?\d*\.\d*|[-+]?\d+(?=[dD][-+]))[dD](?=[-+]?\d+(?![^\s,]))")


def with_e_exponents(text: str) -> str:
    """Python does not read Fortran's 1.0D+03."""
    may_have = ("D" in text or "d" in text) and re.search(r"[dD][-+]?\d", text)
    return _DOUBLE_EXPONENT.sub(r"\1E", text) if may_have else text


def words_of(line: str) -> list[str]:
    return [word.strip("'\"") for word in re.findall(WORD, line)]


def read_text(path: Path, size: int = -1) -> str:
    """With Unix line ends and no tabs. It stops at a NUL, which is what a copy that failed leaves, or at Ctrl-Z."""
    try:
        with path.open("rb") as file:
            content = file.read(size)
    except OSError as error:
        raise not_opened(path, error) from None
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    text = text.partition("\0")[0].partition("\x1a")[0]
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\t", " ")


def not_opened(path: Path, error: OSError) -> InputError:
    text = tr(
        "'{file}' cannot be opened ({reason}). Close the program that is using it, or get the right to read it.",
        file=path,
        reason=error.strerror,
    )
    return InputError(text)


def cut_off(path: Path) -> InputError:
    return InputError(
        tr("'{file}' ends too soon, so it may have been cut off. Get a whole copy of that file.", file=path)
    )


class Folder:
    """The folder in which MODFLOW would be started."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self._findings = path, findings
        self.found: set[Path] = set()

    def find(self, written: str, named_in: Path) -> Path:
        if found := self.look_for(written):
            if _FROM_ELSEWHERE.match(written.replace("\\", "/")) and Path(written) != found:
                text = tr(
                    "'{file}' has paths from another computer. Files of the same names in '{folder}' were used.",
                    file=named_in.name,
                    folder=self.path,
                )
                self._findings.imported("NAM", text)
            return found
        raise InputError(
            tr(
                "'{file}', which '{naming}' names, is missing. Put it there, counting from the folder '{folder}', or "
                "correct its path. A path with spaces needs quotes.",
                file=written,
                naming=named_in.name,
                folder=self.path,
            )
        )

    def look_for(self, written: str) -> Path | None:
        if path := self._place_of(written):
            self.found.add(path)
        return path

    def _place_of(self, written: str) -> Path | None:
        """A full path that leads nowhere is tried in this folder, with as much of its end as fits."""
        name = written.replace("\\", "/")
        parts = [part for part in name.split("/") if part not in ("", ".")]
        if not _FROM_ELSEWHERE.match(name):
            return _in_any_case(self.path, parts) or self._from_above(parts)
        # Windows signs in to any server that a path names.
        is_local = not name.startswith("//") or Path(name).drive.lower() == self.path.drive.lower() != ""
        if is_local and os.path.isabs(name) and os.path.isfile(name):
            return Path(name)
        ends = (_in_any_case(self.path, parts[start:]) for start in range(len(parts)) if ":" not in parts[start])
        return next(filter(None, ends), None)

    def _from_above(self, parts: Sequence[str]) -> Path | None:
        """MODFLOW may have been started in a folder above, and then the path leads back through this one."""
        own, given = ([part.casefold() for part in one] for one in (self.path.parts, parts))
        ends = (_in_any_case(self.path, parts[up:]) for up in range(1, len(parts)) if own[-up:] == given[:up])
        return next(filter(None, ends), None)

    def shown(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix() if path.is_relative_to(self.path) else str(path)


def _in_any_case(place: Path, parts: Sequence[str]) -> Path | None:
    for part in parts:
        if not os.path.exists(place / part):
            try:
                alike = sorted(name for name in os.listdir(place) if name.casefold() == part.casefold())
            except OSError:
                return None
            if not alike:
                return None
            if len(alike) > 1:
                text = tr(
                    "'{file}' could be any of {names} in '{folder}'. Remove all but the right one.",
                    file=part,
                    names=", ".join(alike),
                    folder=place,
                )
                raise InputError(text)
            part = alike[0]
        place = place / part
    return place if os.path.isfile(place) else None
