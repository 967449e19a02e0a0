"""Puts the lines between MODFLOW-2005's arrays and lists into the one plain form that FloPy reads rightly.

MODFLOW also takes commas, quotes, repeat counts, fixed fields that touch or are blank, and any text after the values.
"""

from __future__ import annotations

import re

from .folder import words_of
from .reading import Lines

_STRESSES = ("CHD", "WEL", "RIV", "DRN", "DRT", "GHB", "RCH", "EVT", "ETS")
WITH_ITEMS = ("DIS", "PVAL", "ZONE", "MULT", "BAS6", "BCF6", "LPF", "UPW", "HFB6", *_STRESSES)
_FIELD, _MOST_FIELDS, _LONGEST_NAME, _TYPES_IN_A_LINE = 10, 6, 10, 40
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?", re.IGNORECASE)
_REPEAT = re.compile(r"(\d{1,4})\*(\S+)")
_MAY_BE_BINARY = re.compile(r"(?im)^ *EXTERNAL\b|\(BINARY\)")
_RAMP = re.compile(rf"(?im)^ *(?:SPECIFY|PHIRAMP)[ ,]+({_NUMBER.pattern}).*\n")
_EMPTY_OPTIONS = re.compile(r"(?im)^ *OPTIONS\b.*\n(#.*\n)* *END\b.*\n")
_HEADER = 10_000


def without_phiramp(text: str) -> tuple[str, float | None]:
    """The text of WEL, and PHIRAMP. MODFLOW-NWT has had several places and two names for it."""
    header = text[:_HEADER]
    if not (found := _RAMP.search(header)) or "TABFILES" in header.upper():
        return text, None
    return _EMPTY_OPTIONS.sub("", _RAMP.sub("", header)) + text[_HEADER:], float(found[1])


def lines_of(file: Items | Lines) -> Lines:
    return file.lines if isinstance(file, Items) else file


class Items:
    """A package's file, for FloPy. `first` has the words of its first item, once that has been read."""

    def __init__(self, lines: Lines, kind: str, layers: int, *, is_free: bool) -> None:
        self.lines, self.name, self.tell, self.seek = lines, lines.name, lines.tell, lines.seek
        self.read, self.close = lines.read, lines.close
        self.first: list[str] = []
        self._kind, self._layers, self._is_free = kind, layers, is_free
        self._after_first, self._is_function, self._factor = -1, False, 1.0

    def readline(self) -> str:
        is_second, line = self.tell() == self._after_first, self.lines.readline()
        if line.startswith("#"):
            return line
        if is_second and self._kind in ("DIS", "BCF6"):
            return " ".join(self._layer_flags(line)) + "\n"
        words = self._words(line)
        if self._after_first in (-1, self.tell()) and (self._kind == "BAS6" or _numbers(words)):
            self.first, self._after_first = self._first_item(words), self.tell()
            words = self.first
        elif self._kind == "MULT":
            words = self._multiplier(words)
        elif self._kind == "HFB6":
            words = self._barrier(words)
        elif self._kind == "WEL" and _numbers(words):
            words = [word for word in words if "SPECIFY" not in word.upper()]
        return " ".join(words) + "\n"

    def read_first(self) -> list[str]:
        while not self.first:
            self.readline()
        return self.first

    def lists_no_barriers(self) -> bool:
        """FloPy fails on such an HFB."""
        counts = self.read_first()[:3]
        self.seek(0)
        return counts[::2] == ["0", "0"]

    def _words(self, line: str) -> list[str]:
        is_first = self._after_first < 0
        has_fields = self._kind in _STRESSES or self._kind == ("BCF6" if is_first else "BAS6")
        if has_fields and not self._is_free and (fields := self._fields(line)):
            return fields
        words = _repeated(line)
        if words and not _numbers(words) and self._kind != "BAS6":
            words[:2] = (word if _NUMBER.fullmatch(word) else word[:_LONGEST_NAME] for word in words[:2])
        return words

    def _fields(self, line: str) -> list[str]:
        """Empty if the line does not start with such a field, or may have been cut off."""
        if self.lines.ends_within_a_line or re.match(r" *[A-Za-z']", line):
            return []
        fields: list[str] = []
        while len(fields) < _MOST_FIELDS and _NUMBER.fullmatch(field := line[:_FIELD].strip() or "0"):
            fields, line = [*fields, field.upper().replace("D", "E")], line[_FIELD:]
        rest = words_of(line)
        return fields and fields + (rest if _numbers(rest) else ["0"] * (_MOST_FIELDS - len(fields)) + rest)

    def _first_item(self, words: list[str]) -> list[str]:
        """FloPy finds its keywords anywhere in this line, also within the words of a comment."""
        if self._kind == "BAS6":
            self._is_free = "FREE" in (capitals := [word.upper() for word in words])
            return [word for word in capitals if word in ("FREE", "XSECTION", "CHTOCH")]
        kept = _numbers(words)
        options = iter(word.upper() for word in words[len(kept) :])
        for word in options:
            if word in ("AUX", "AUXILIARY"):
                # Only a binary list needs its auxiliary columns to be known.
                if (name := next(options, "")) == "AUXSFAC" or (name and _MAY_BE_BINARY.search(self.lines._text)):
                    kept += [word, name]
            elif word not in ("NOPRINT", "RETURNFLOW", "CBCALLOCATE", "CBC"):
                break
        return kept

    def _layer_flags(self, line: str) -> list[str]:
        count, flags = int(self.first[0]) if self._kind == "DIS" else self._layers, list[str]()
        while True:
            if self._kind == "DIS" or self._is_free:
                flags += _repeated(line)
            else:
                flags += [line[at : at + 2].strip() or "0" for at in range(0, 2 * _TYPES_IN_A_LINE, 2)]
            if len(flags) >= count:
                break
            line = self.lines.readline()
        if self._kind == "DIS":
            return [*flags[: count - 1], "0"]  # No confining bed lies under the last layer.
        codes = [f"{int(flag):02}" for flag in flags[:count]]
        return codes if self._is_free else ["".join(codes)]

    def _multiplier(self, words: list[str]) -> list[str]:
        """A function ends where no operator follows."""
        if self._is_function:
            self._is_function = False
            ends = (at for at in range(1, len(words), 2) if words[at] not in ("+", "-", "*", "/", "^"))
            return words[: next(ends, len(words))]
        self._is_function = "".join(words[1:2]).upper() in ("FUNCTION", "EXPRESSION")
        return words[: 1 + self._is_function]

    def _barrier(self, words: list[str]) -> list[str]:
        """FloPy knows no SFAC before the barriers that are not parameters."""
        if "".join(words[:1]).upper() == "SFAC":
            self._factor, words = float(words[1]), words_of(self.lines.readline())
        if len(_numbers(words)) >= _MOST_FIELDS:
            return [*words[:5], repr(float(words[5]) * self._factor)]
        return words


def _numbers(words: list[str]) -> list[str]:
    """Those with which they start."""
    return words[: next((at for at, word in enumerate(words) if not _NUMBER.fullmatch(word)), len(words))]


def _repeated(line: str) -> list[str]:
    found: list[str] = []
    for word in words_of(line):
        repeat = _REPEAT.fullmatch(word)
        found += [repeat[2].upper().replace("D", "E")] * int(repeat[1]) if repeat else [word]
    return found
