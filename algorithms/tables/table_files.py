"""Finds the table in a text file or a spreadsheet, however it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from ...core import InputError
from ...core.language import tr
from ...core.log import Log
from ...core.model.limits import MOST_FEATURES
from ...core.ranks import minor
from ...core.words import listing, quoted
from .dates import is_date
from .exports import Row, is_rdb, logger_channels, plain_rows
from .headings import Reference, is_pressure, parse_unit, split_heading
from .numerals import has_two_readings, tidy
from .table import Table, shown_place
from .workbooks import read_sheets, too_many_rows

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".psv", ".prn", ".text", ".rdb", ".mon", ".lev", "")
SHEET_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
_LARGEST_FILE = 200 * 2**20
_HEADER_WITHIN = 1000
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SUMMARIES = ("total", "totals", "sum", "summe", "gesamt", "soma", "mean", "average")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def read_table_file(log: Log, label: str, path: Path, expected: Collection[str], sheet: str = "") -> Table:
    """The header is the row with the most of the `expected` column names."""
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(
            tr(
                "{layer} is larger than the {size} MB that a table may be. Thin it out.",
                layer=label,
                size=_LARGEST_FILE // 2**20,
            )
        )
    if path.suffix.lower() in SHEET_SUFFIXES:
        return _read_workbook(log, label, path, expected, sheet)
    text = _decode(log, label, path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    try:
        if channels := logger_channels(text):
            _refuse_if_long(label, text, channels.line)
            return _table(log, label, channels.rows(), expected, "line", channels.mark, spaced=True)
        separator, header_line = ("\t", 2) if is_rdb(text) else _find_separator(text, expected)
        _refuse_if_long(label, text, header_line)
        rows = list(_split(text, separator))
    except csv.Error as error:
        raise InputError(
            tr("{layer} cannot be read as a table: {error}. Look for a stray quotation mark.", layer=label, error=error)
        ) from None
    # Semicolons are how spreadsheets save where the comma is the decimal mark.
    return _table(log, label, rows, expected, "line", "," if separator == ";" else ".", spaced=separator == " ")


def _find_separator(text: str, expected: Collection[str]) -> tuple[str, int]:
    """It, and the header's line."""
    fits: dict[str, tuple[int, int, int]] = {}
    lines, top, is_split = {}, text[: 2**20], False
    for separator in _SEPARATORS:
        # Spaces also split titles, and headings such as 'Date and Time', into words that are expected.
        if separator == " " and is_split:
            break
        if rows := list(itertools.islice(_split(top, separator), _HEADER_WITHIN + 200)):
            at, matches = _find_header(rows, expected)
            lines[separator], width = rows[at][0], len(rows[at][1])
            fits[separator] = matches, -sum(len(cells) > width for _, cells in rows[at:]), width
            is_split |= matches > 0 and min(len(cells) for _, cells in rows[at : at + 2]) > 1
    best = max(fits, key=fits.__getitem__, default=",")
    return best, lines.get(best, 0)


def _refuse_if_long(label: str, text: str, header_line: int) -> None:
    """Counts the lines that have numbers, which is far quicker than splitting them."""
    if text.count("\n") > MOST_FEATURES:
        body = text.split("\n", header_line)[-1]
        lines = itertools.islice(re.finditer(r"^(?!#)[^\d\n]*\d.*", body, re.MULTILINE), MOST_FEATURES, None)
        if next(lines, None):
            raise too_many_rows(label)


def _decode(log: Log, label: str, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not encoding and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        said = tr(
            "{layer} is not UTF-8, and is read as Windows-1252. If names look wrong, save it as UTF-8.",
            layer=label,
        )
        log.warn(minor(said))
        # A file that was edited in two programs can hold both.
        mixed = data.decode("utf-8", "surrogateescape")
        text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), mixed)
    if "\0" in text.rstrip("\0"):
        raise InputError(tr("{layer} is not a text table. Save it as CSV, xlsx or ods.", layer=label))
    return text


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        # A unit in brackets belongs to the word before it.
        words = re.compile(r'"[^"]*"|\S+(?: +[(\[][^()\[\]]*[)\]])?')
        numbered = enumerate(io.StringIO(text), 1)
        lines = ((number, [word.strip('"') for word in words.findall(line)]) for number, line in numbered)
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        lines = ((reader.line_num, cells) for cells in reader)
    return _filled(lines)


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    """Without empty rows, or empty cells at the end of a row."""
    for number, cells in rows:
        cells = [tidy(cell) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _find_header(rows: list[Row], expected: Collection[str]) -> tuple[int, int]:
    wanted = set(expected)

    def fit(index: int) -> tuple[int, int]:
        cells = rows[index][1]
        keys = {split_heading(cell.lstrip("# "))[0] for cell in cells if not cell[:1].isdigit()}
        return len(keys & wanted), sum(map(bool, cells))

    best = max(range(min(len(rows), _HEADER_WITHIN)), key=fit)
    return best, fit(best)[0]


def _table(
    log: Log, label: str, rows: list[Row], expected: Collection[str], word: str, mark: str, *, spaced: bool = False
) -> Table:
    """`word` is what a row is called. A `spaced` table has only spaces between its columns."""
    if not (rows := plain_rows(log, label, rows)):
        raise InputError(tr("{layer} is empty. It needs a header and at least one row.", layer=label))
    at, matches = _find_header(rows, expected)
    header, body = rows[at][1], rows[at + 1 :]
    headings = [heading.lstrip("# ") for heading in header]
    if at and matches:
        log.note(
            tr(
                "{layer}: the header is on {place}, and what stands above it is skipped.",
                layer=label,
                place=shown_place(f"{word} {rows[at][0]}"),
            )
        )
    if body and _is_unit_row(body[0][1]):
        units = [cell.strip("()[]") if cell.strip("()[]-") else "" for cell in body.pop(0)[1]]
        headings = [
            f"{name} [{unit}]" if unit else name for name, unit in itertools.zip_longest(headings, units, fillvalue="")
        ]
    kept = _data_rows(log, label, header, body)
    if len(kept) > MOST_FEATURES:
        raise too_many_rows(label)
    if spaced:
        kept = [(number, _with_clock_joined(cells) if len(cells) > len(headings) else cells) for number, cells in kept]
    for number, cells in kept if matches else ():
        if len(cells) > len(headings):
            raise InputError(
                tr(
                    "{layer}, {place}: there are {count} values ({values}) under {headings} headings. Give each "
                    "column a heading, and check the separator and the decimal mark.",
                    layer=label,
                    place=shown_place(f"{word} {number}"),
                    count=len(cells),
                    values=quoted(cells, 8),
                    headings=len(headings),
                )
            )
    if spaced and matches and (short := [f"{word} {number}" for number, cells in kept if len(cells) < len(headings)]):
        log.warn(
            tr(
                "{layer}: there are fewer values than headings in {places}. Spaces cannot show which are missing, so "
                "the last are taken to be. If others are, write NA in their place.",
                layer=label,
                places=listing(map(shown_place, short)),
            )
        )
    padded = [cells + [""] * (len(headings) - len(cells)) for _, cells in kept]
    return Table(log, label, headings, padded, [f"{word} {number}" for number, _ in kept], mark)


def _with_clock_joined(cells: list[str]) -> list[str]:
    for at in range(1, len(cells)):
        if ":" in cells[at] and is_date(joined := f"{cells[at - 1]} {cells[at]}"):
            return [*cells[: at - 1], joined, *cells[at + 1 :]]
    return cells


def _data_rows(log: Log, label: str, header: list[str], body: list[Row]) -> list[Row]:
    """Without remarks, repeated headers and a last row of totals."""
    kept = [row for row in body if row[1] != header and not _is_remark(row[1])]
    if len(kept) < len(body):
        log.note(
            tr("{layer}: skipped {count} remark(s) or repeated header(s).", layer=label, count=len(body) - len(kept))
        )
    if marked := [cells[0] for _, cells in kept if re.match(r"#(?! *\d)", cells[0])]:
        log.warn(
            tr(
                "{layer}: {names} has numbers, so it is read as a row. If it is a remark, delete it.",
                layer=label,
                names=quoted(marked),
            )
        )
    if len(kept) > 1 and (first := next(filter(None, kept[-1][1]))).casefold().rstrip(":") in _SUMMARIES:
        log.warn(tr("{layer}: the last row, '{name}', is taken for a summary and skipped.", layer=label, name=first))
        kept.pop()
    return kept


def _is_remark(cells: list[str]) -> bool:
    """A name such as '#1' starts a row that has numbers."""
    if cells[0].startswith("#"):
        return not any(re.fullmatch(r"[-+\d.,eE]+", cell) for cell in cells[1:])
    return len(cells) == 1 and cells[0].startswith("```")


def _is_unit_row(cells: list[str]) -> bool:
    texts = [cell.strip("()[]") for cell in cells if cell.strip("()[]-")]
    if any(re.fullmatch(r"[-+\d.,]+", text) for text in texts):
        return False
    known = [
        bool(re.search("yy|jj|hh:mm|°|^[mµμu][gs]/", text.lower()))
        or is_pressure(text)
        or ((unit := parse_unit(text)) is not None and (unit.reference is not Reference.OTHER or "H2O" in text))
        for text in texts
    ]
    return all(known)


def _read_workbook(log: Log, label: str, path: Path, expected: Collection[str], sheet: str) -> Table:
    filled = {name: list(_filled(iter(rows))) for name, rows in read_sheets(log, label, path, sheet).items()}
    sheets = {name: rows for name, rows in filled.items() if rows}
    fits = {name: _find_header(rows, expected)[1] for name, rows in sheets.items()}
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and fits[best[0]]:
        raise InputError(
            tr(
                "{layer}: the sheets {sheets} all look like this table. Load the one that you mean, or add "
                "|layername={first} to the file's name.",
                layer=label,
                sheets=quoted(best),
                first=best[0],
            )
        )
    if len(sheets) > 1:
        log.note(tr("{layer}: the sheet '{sheet}' is read.", layer=label, sheet=best[0]))
    table = _table(log, label, sheets[best[0]] if best else [], expected, "row", ".")
    # GDAL hands over a numeric cell as text, whose point must not be taken to separate thousands.
    table.rows = [
        [float(cell) if isinstance(cell, str) and "." in cell and has_two_readings(cell) else cell for cell in row]
        for row in table.rows
    ]
    return table
