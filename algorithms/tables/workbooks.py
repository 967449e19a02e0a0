"""The cells of a spreadsheet as text, with what GDAL overlooks put right."""

from __future__ import annotations

import html
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path

from osgeo import gdal

from ...core import InputError
from ...core.language import tr
from ...core.log import Log
from ...core.model.limits import MOST_FEATURES
from ..gdal_calls import gdal_errors
from .exports import Row

_DATE = r"(\d{4})[-/](\d\d)[-/](\d\d)( [\d:.]+)?"  # as a cell that is a date arrives, from GDAL or from QGIS
_FROM_1904 = timedelta(days=1462)
_BLOCK = 2**22


def too_many_rows(label: str) -> InputError:
    return InputError(
        tr(
            "{layer} has more than the {most:,} rows that a table may have. Thin it out.",
            layer=label,
            most=MOST_FEATURES,
        )
    )


def read_sheets(log: Log, label: str, path: Path, sheet: str) -> dict[str, list[Row]]:
    """All sheets if `sheet` is empty."""
    _refuse_if_long(label, path, sheet)
    sheets = {}
    options = {f"OGR_{kind}_HEADERS": "DISABLE" for kind in ("XLSX", "ODS", "XLS")}
    options.update({f"OGR_{kind}_FIELD_TYPES": "STRING" for kind in ("XLSX", "ODS", "XLS")})
    with gdal_errors(tr("{layer} cannot be read as a spreadsheet", layer=label), **options) as checked:
        workbook = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR))
        for layer in map(workbook.GetLayer, range(workbook.GetLayerCount())):
            if sheet in ("", layer.GetName()):
                sheets[layer.GetName()] = [
                    (row.GetFID(), [*map(row.GetFieldAsString, range(row.GetFieldCount()))]) for row in layer
                ]
    correct_dates(log, label, path, (cells for rows in sheets.values() for _, cells in rows))
    return sheets


def correct_dates(log: Log, label: str, path: Path, rows: Iterable[list[object]]) -> None:
    """GDAL counts the dates of every xlsx from 1900. An ods holds its dates as text, whatever its null date."""
    if re.search(rb"""date1904=["'](1|true)""", b"".join(_blocks(path, "xl/workbook.xml"))):
        log.note(tr("{layer}: the workbook counts its dates from 1904, and they are read so.", layer=label))
        typed = _dates_typed_as_text(path)
        for cells in rows:
            cells[:] = [_from_1904(cell) if isinstance(cell, str) and cell not in typed else cell for cell in cells]


def _from_1904(cell: str) -> str:
    if not (found := re.fullmatch(_DATE, cell)) or int(found[1]) > 9990:
        return cell
    return (date(*map(int, found.groups()[:3])) + _FROM_1904).isoformat() + (found[4] or "")


def _dates_typed_as_text(path: Path) -> set[str]:
    parts = ["xl/sharedStrings.xml", *_worksheets(path).values()]
    pieces = (piece for part in parts for piece in _pieces(path, part, b"</"))
    return {found[1].decode() for piece in pieces if (found := re.search(f">({_DATE})$".encode(), piece))}


def _refuse_if_long(label: str, path: Path, sheet: str) -> None:
    """Counts the filled rows in the file's XML, as GDAL takes a minute to load a million."""
    if path.suffix.lower() == ".ods":
        counts = _ods_counts(path, sheet)
    else:
        parts = (part for name, part in _worksheets(path).items() if sheet in ("", name))
        counts = (sum(b"v>" in row or b"is>" in row for row in _pieces(path, part, b"row>")) for part in parts)
    if any(count > MOST_FEATURES + 1 for count in counts):
        raise too_many_rows(label)


def _ods_counts(path: Path, sheet: str) -> Iterator[int]:
    count, wanted = 0, True
    for row in _pieces(path, "content.xml", b"</table:table-row>"):
        if b"<table:table " in row:
            yield count
            names = re.findall(rb'<table:table [^>]*?table:name="([^"]*)"', row)
            count, wanted = 0, not names or sheet in ("", html.unescape(names[-1].decode(errors="replace")))
        if wanted and b"value-type=" in row:
            # The last start tag is this row's. Those before it are of empty rows.
            repeated = b"rows-repeated" in row and re.match(
                rb'[^>]*rows-repeated="(\d+)"', row.rpartition(b"<table:table-row")[2]
            )
            count += int(repeated[1]) if repeated else 1
    yield count


def _worksheets(path: Path) -> dict[str, str]:
    """The file within an xlsx of each sheet."""

    def tags(part: str, tag: str) -> list[dict[str, str]]:
        text = b"".join(_blocks(path, part)).decode(errors="replace")
        return [dict(re.findall(r'(\w+)="([^"]*)"', one)) for one in re.findall(rf"<(?:\w+:)?{tag}\s[^>]*>", text)]

    targets = {link.get("Id"): link.get("Target", "") for link in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    return {
        html.unescape(one.get("name", "")): "xl/" + targets.get(one.get("id"), "").lstrip("/").removeprefix("xl/")
        for one in tags("xl/workbook.xml", "sheet")
    }


def _pieces(path: Path, part: str, end: bytes) -> Iterator[bytes]:
    rest = b""
    for block in _blocks(path, part):
        *pieces, rest = (rest[-_BLOCK:] + block).split(end)
        yield from pieces


def _blocks(path: Path, part: str) -> Iterator[bytes]:
    """Nothing if the file has no such part. Where it is damaged, GDAL says so."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(part) as file:
            while block := file.read(_BLOCK):
                yield block
    except (KeyError, OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return
