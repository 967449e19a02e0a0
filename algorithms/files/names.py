"""Which files a name stands for: those beside it that belong to it, and those behind a GDAL name or a VRT."""

from __future__ import annotations

import html
import itertools
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_PARTS = {
    ".shp": ".shx .dbf .prj .qpj .cpg .qix .sbn .sbx",
    ".tab": ".dat .map .id .ind",
    ".mif": ".mid",
    ".gml": ".xsd .gfs",
    ".asc": ".prj",
    ".bil": ".hdr .prj .stx",
    ".sdat": ".sgrd .prj",
    ".rst": ".rdc .ref",
}
_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_VRT_SOURCE = re.compile(r"<(SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]*)<", re.IGNORECASE)


class Source(NamedTuple):
    """A file that is read. `tables` is a text that names the tables read from it: a name, a query or a whole VRT."""

    file: Path
    tables: str = ""
    is_name: bool = False
    """Whether `tables` is one table's name, so that "site wells" does not stand for "site" too."""

    def reads(self, table: str) -> bool:
        if self.is_name:
            return self.tables.casefold() == table.casefold()
        return not self.tables or bool(re.search(rf"(?<!\w){re.escape(table)}(?!\w)", self.tables, re.IGNORECASE))


def parts_of(path: Path) -> list[Path]:
    """The other files that its format is made of."""
    suffixes = _PARTS.get(path.suffix.lower(), "").split()
    upper = [one for suffix in suffixes if (one := path.with_suffix(suffix.upper())).exists()]
    lower = [path.with_suffix(suffix) for suffix in suffixes]
    return lower + [one for one in upper if not any(same_file(one, other) for other in lower)]


def companions(path: Path) -> list[Path]:
    """The files that would misdescribe a new file of this name."""
    return [*parts_of(path), *(path.with_name(path.name + ending) for ending in _ENDINGS)]


def owners(part: Path) -> list[Path]:
    """The files beside it that it is a part of."""
    found = [part.with_suffix(main) for main, parts in _PARTS.items() if part.suffix.lower() in parts.split()]
    return [file for file in found if file.exists()]


def same_file(one: Path, other: Path) -> bool:
    try:
        # Some network drives give every file the number 0.
        return os.path.samefile(one, other) if one.stat().st_ino else _spelling(one) == _spelling(other)
    except (OSError, ValueError):
        return False


def same_place(one: Path, other: Path) -> bool:
    """Also of files that are yet to be. Letter case counts for nothing, as on Windows and macOS."""
    return _spelling(one) == _spelling(other) or same_file(one, other)


def _spelling(path: Path) -> str:
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


def sources_behind(
    name: str, tables: str = "", folder: str = "", seen: frozenset[str] = frozenset()
) -> Iterator[Source]:
    """The local files that GDAL reads for a name such as `NETCDF:"k.nc":k`, `/vsizip/a.zip/k.tif` or `k.vrt`."""
    if name.lstrip().startswith("<"):
        yield from _vrt_sources(name, folder, seen)
        return
    for file, rest in _files_in(name, folder):
        yield Source(file, tables or rest)
        yield from (Source(part) for part in parts_of(file) if part.exists())
        if file.suffix.lower() in (".vrt", ".ovf") and (real := os.path.realpath(file)) not in seen:
            text = file.read_text(encoding="utf-8", errors="replace")
            for beside in {str(file.parent), os.path.dirname(real)}:
                yield from _vrt_sources(text, beside, seen | {real})
    if tables and os.path.isdir(whole := os.path.join(folder, name)):  # of shapefiles, or a file geodatabase
        yield Source(Path(whole), tables)
        yield from (Source(file) for file in Path(whole).iterdir() if Source(file, tables).reads(file.stem))


def _vrt_sources(text: str, folder: str, seen: frozenset[str]) -> Iterator[Source]:
    is_vector = "<ogrvrt" in text.lower()
    tables = html.unescape(_VRT_SOURCE.sub("<", text)) if is_vector else ""
    for name in {html.unescape(found[2]).strip() for found in _VRT_SOURCE.finditer(text)}:
        for start in {folder, ""}:
            yield from sources_behind(name, tables, start, seen)


def _files_in(name: str, folder: str) -> Iterator[tuple[Path, str]]:
    """Each driver has a syntax of its own, so every stretch between colons is tried. Yields what follows it too."""
    if os.path.isfile(whole := os.path.join(folder, name)):
        yield Path(whole), ""
        return
    is_archive = "/vsi" in name
    bare = re.sub(r'vrt://|/vsisubfile/[\d_]+,|(?:/vsi\w+)+/(?=/|\w:)|(?:/vsi\w+)+/|["{}]|\?.*', "", name)
    pieces = bare.split(":")[:12]
    for start, end in itertools.combinations(range(len(pieces) + 1), 2):
        text = ":".join(pieces[start:end])
        # QGIS drops the second slash of /vsizip//home/a.zip.
        for path in {Path(folder, text), Path("/", text.lstrip("/"))} if is_archive else {Path(folder, text)}:
            for file in (path, *path.parents) if is_archive else (path,):
                if os.path.isfile(file):
                    yield file, "" if is_archive else ":".join(pieces[end:])
