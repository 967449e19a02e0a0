"""The blocks of a file of MODFLOW 6, checked to be whole, and their text in a spelling that FloPy reads rightly."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ....errors import InputError
from ....language import tr
from .folder import WORD, cut_off, read_text, with_e_exponents, words_of

_COMMENT_OR_EMPTY = re.compile(r"\n *(?:(?:#|!|//).*)?(?=\n)")
_LIMIT = re.compile(r"\n *(BEGIN|END)\b(.*)", re.IGNORECASE)
_QUOTED_OR_COMMENT = re.compile(r"""(?<![^\s,])(?:(['"])(.*?)\1(?![^\s,])|[#!].*)|,""")
_REPEATED = re.compile(r"(?<!\S)(\d{1,7})\*(\S+)")
_BARE_EXPONENT = re.compile(r"(?<!\S)([-+]?\d*\.\d+)(?=[-+]\d+(?!\S))")
_ARRAY_CONTROL = re.compile(rf"(\n *(?:INTERNAL|OPEN/CLOSE[ ,]+(?:{WORD})))(.*FACTOR.*)", re.IGNORECASE)
_FACTOR = re.compile(r"(?<![^\s,])FACTOR[ ,]+([-+.\d][^\s,]*)", re.IGNORECASE)
_ZERO = re.compile(r"[-+]?[0.]+([EeDd][-+]?\d+)?")
_ARRAY_NAME = re.compile(r"\n *([A-Z]\w*).*(?=\n *(?:CONSTANT|INTERNAL|OPEN/CLOSE)\b)", re.IGNORECASE)
_LISTS = ("CHD", "WEL", "RIV", "DRN", "GHB", "HFB")
_NEEDED = {
    "SIM": ("TIMING", "MODELS"), "NAM": ("PACKAGES",), "TDIS": ("DIMENSIONS", "PERIODDATA"),
    "DIS": ("DIMENSIONS", "GRIDDATA"), "NPF": ("GRIDDATA",), "IC": ("GRIDDATA",), "STO": ("GRIDDATA",),
    "SFR": ("DIMENSIONS", "PACKAGEDATA", "CONNECTIONDATA"), "LAK": ("DIMENSIONS", "PACKAGEDATA", "CONNECTIONDATA"),
    "MAW": ("DIMENSIONS", "PACKAGEDATA", "CONNECTIONDATA"), "MVR": ("DIMENSIONS", "PACKAGES"),
    "TS": ("ATTRIBUTES", "TIMESERIES"), "TAS": ("ATTRIBUTES", "TIME"), "TAB": ("DIMENSIONS", "TABLE"),
    **dict.fromkeys(_LISTS, ("DIMENSIONS",)),
}  # fmt: skip


class Block(NamedTuple):
    """`label` follows the name, as a stress period's number does. Each line of the `body` starts with a line end."""

    name: str
    label: str
    body: str

    def rows(self) -> list[list[str]]:
        return [words for line in self.body.split("\n") if (words := words_of(line))]


def without_comments(text: str) -> str:
    """Each line then starts with a line end."""
    return _COMMENT_OR_EMPTY.sub("", f"\n{text}\n")[:-1]


def read_blocks(path: Path, kind: str) -> list[Block]:
    text = without_comments(read_text(path))
    limits, blocks = list(_LIMIT.finditer(text)), []
    for begin, end in zip(limits[::2], limits[1::2]):
        name, *label = words_of(begin[2].upper()) or [""]
        if (begin[1].upper(), end[1].upper()) != ("BEGIN", "END"):
            problem = tr("'{file}' has a block {name} without its BEGIN or its END. Correct it.", file=path, name=name)
            raise InputError(problem)
        blocks.append(Block(name, "".join(label[:1]), text[begin.end() : end.start()]))
    if not blocks or len(limits) % 2 or _ends_early(text, limits[-1], blocks[-1].name):
        raise cut_off(path)
    needed = _NEEDED.get(kind, ())
    if kind in ("RCH", "EVT") and "READASARRAYS" not in blocks[0].body.upper():
        needed = ("DIMENSIONS",)
    if absent := [name for name in needed if not any(block.name == name for block in blocks)]:
        problem = tr(
            "'{file}' has no block {name}, so it may have been cut off. Get a whole copy of that file.",
            file=path,
            name=absent[0],
        )
        raise InputError(problem)
    return blocks


def with_arrays_as_read(block: Block, path: Path) -> Block:
    """MODFLOW takes a FACTOR of 0 for 1, and heeds the last on the line, even in a comment."""

    def control(line: re.Match[str]) -> str:
        factors = [f" FACTOR {one}" for one in _FACTOR.findall(line[2])[-1:] if not _ZERO.fullmatch(one)]
        return line[1] + ("".join(factors) or " FACTOR 1") + " (BINARY)" * ("(BINARY)" in line[2].upper())

    if block.name == "GRIDDATA":
        names = [name for name in _ARRAY_NAME.findall(block.body.upper()) if name not in ("CONSTANT", "OPEN")]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(tr("'{file}' gives {name} twice. Remove one of them.", file=path, name=name))
    return block._replace(body=_ARRAY_CONTROL.sub(control, block.body))


def _ends_early(text: str, end: re.Match[str], name: str) -> bool:
    """Within the last END, or within a BEGIN after it."""
    closes, rest = end[2].strip().upper(), text[end.end() :].strip().upper()
    return "BEGIN".startswith(rest) if rest else closes != name and name.startswith(closes) and closes != ""


def rows_of(blocks: Iterable[Block], name: str) -> list[list[str]]:
    return [row for block in blocks if block.name == name for row in block.rows()]


def written(blocks: Iterable[Block]) -> str:
    """FloPy swallows the line after a list's END, so that must be an empty one."""
    return "".join(f"BEGIN {one.name} {one.label}{plain(one.body)}\nEND {one.name}\n\n" for one in blocks)


def plain(text: str) -> str:
    """With spaces between the words, double quotes, no comments, and numbers as Python writes them."""
    if any(mark in text for mark in "'\"#!"):
        text = _QUOTED_OR_COMMENT.sub(_plain_word, text).replace("#", "_")
    else:
        text = text.replace(",", " ")
    if "*" in text:
        text = _REPEATED.sub(lambda found: " ".join([found[2]] * int(found[1])), text)
    if re.search(r"[-+](?<=\d.)", text):  # Fortran writes 1.0E-100 as 1.0-100.
        text = _BARE_EXPONENT.sub(r"\1E", text)
    return with_e_exponents(text)


def _plain_word(found: re.Match[str]) -> str:
    return '"{}"'.format(" ".join(re.sub('[,"]', " ", found[2]).split())) if found[1] else " "
