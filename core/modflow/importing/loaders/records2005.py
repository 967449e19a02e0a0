"""Keeps FloPy from misreading the arrays and lists of MODFLOW-2005 in silence."""

from __future__ import annotations

import math
import re
from types import SimpleNamespace
from typing import IO, Callable, NamedTuple

import numpy as np

from ....language import tr
from .folder import cut_off, words_of
from .items2005 import Items, lines_of
from .reading import FloPyObject, Lines, Reading

_FORMAT = re.compile(
    r"\((?:(\d+)X,(?!.*\())?(?:(\d+)P,?)?(\d*)(?:\((?:(\d+)X,)?)?(?:I|F|E[SN]?|G|D)(\d+)(?:\.(\d+))?(?:E\d)?\)?\)"
)
_WITH_FORMAT = re.compile(r"([^(]*)(\((?:[^()]|\([^()]*\))*\))")
_LIST_FIELD = 10
_SCALED = ("flux", "cond", "shead", "ehead", "hydchr")


class _Row(NamedTuple):
    """What FloPy takes for a file, to read one row of an array in free format."""

    readline: Callable[[], str]
    read: None = None


def guard_segments(reading: Reading) -> None:
    """With ISFROPT 2 or 3, a segment of ICALC 1 has widths in the first period alone. FloPy looks in the second too."""
    from flopy.modflow import mfsfr2

    def segment_end(line: str, icalc: int, nstrm: int, isfropt: int, *more: bool, per: int = 0) -> FloPyObject:
        if isfropt in (2, 3) and icalc == 1 and per > 0 and line.strip() and reading.lines is not None:
            reading.lines.seek(reading.lines.tell() - len(reading.lines.last))
            line = ""
        return parse(line, icalc, nstrm, isfropt, *more, per=per)

    parse = mfsfr2._parse_6bc
    reading.replace(mfsfr2, "_parse_6bc", segment_end)


def guard_fields(reading: Reading) -> None:
    from flopy.utils import Util2d, flopy_io

    parse, split = Util2d.parse_control_record, flopy_io.read_fixed_var

    def control_record(line: str, **named: object) -> FloPyObject:
        return parse(_plain_control_record(line), **named)

    def fields(line: str, ncol: int) -> list[str]:
        return [str(field).replace(" ", "").upper().replace("D", "E") for field in split(line, ncol)]

    reading.replace(Util2d, "parse_control_record", staticmethod(control_record))
    reading.replace(flopy_io, "read_fixed_var", fields)


def _plain_control_record(line: str) -> str:
    """Without commas, quotes or blank fields."""
    if not re.match(r" *[A-Za-z]", line):
        unit, factor = (line[at : at + _LIST_FIELD].strip() or "0" for at in (0, _LIST_FIELD))
        return f"{unit:>10}{factor:>10}{line[2 * _LIST_FIELD :]}"
    if line.lstrip().upper().startswith("CONSTANT") or not (found := _WITH_FORMAT.match(line)):
        return " ".join(words_of(line))
    return " ".join([*words_of(found[1]), found[2].replace(" ", "")])


def guard_records(reading: Reading) -> None:
    from flopy import pakbase
    from flopy.modflow import mfparbc
    from flopy.utils import Util2d

    load_text, load_binary, load_list = Util2d.load_txt, Util2d.load_bin, pakbase.ulstrd

    def text_array(shape: tuple[int, ...], file_in: Lines, dtype: type, fmtin: str) -> FloPyObject:
        """MODFLOW starts each row on a new line, and ignores the rest of a row's last. FloPy runs them together."""
        row = _Row(_free_lines(file_in, fmtin, dtype))
        rows = [load_text(shape[-1:], row, dtype, "(FREE)") for _ in range(math.prod(shape[:-1]))]
        return np.reshape(rows, shape)

    def binary_array(shape: tuple[int, int], file: IO[bytes], dtype: type, bintype: str) -> FloPyObject:
        reading.file, reading.lines = type(reading.file)(file.name), None
        try:
            header, values = load_binary(shape, file, dtype, bintype)
        except ValueError:
            reading.stop(cut_off(reading.file))
        if header is not None and int(header["ncol"][0]) * int(header["nrow"][0]) != values.size:
            raise ValueError(tr("it is not a binary array of this grid in single precision"))
        return header, values

    def whole_list(file: Items, count: int, empty: FloPyObject, model: FloPyObject, *more: object) -> FloPyObject:
        if "hydchr" in empty.dtype.names:  # Barriers are always in free format.
            model = SimpleNamespace(free_format_input=True)
        scaled = [name for name in empty.dtype.names if name in _SCALED]  # FloPy has none for parameters or for DRT.
        rows = load_list(lines_of(file), count, empty, model, scaled, *more[1:])
        if len(rows) < count:
            reading.stop(cut_off(reading.file))
        if (lines := reading.lines) and lines.ends_within_a_line and lines.last.lstrip()[:1].isdigit():
            last, before = (
                len(words_of(line)) if model.free_format_input else math.ceil(len(line.rstrip()) / _LIST_FIELD)
                for line in (lines.last, lines.before_last)
            )
            if last < len(rows.dtype.names) and (count == 1 or last < before):
                lines.stop_as_cut_off()
        return rows

    reading.replace(Util2d, "load_txt", staticmethod(text_array))
    reading.replace(Util2d, "load_bin", staticmethod(binary_array))
    reading.replace(pakbase, "ulstrd", whole_list)
    reading.replace(mfparbc, "ulstrd", whole_list)


def _free_lines(lines: Lines, fortran_format: str, dtype: type) -> Callable[[], str]:
    """Fortran reads an empty field as 0, and puts a missing decimal point where the format has it. FloPy does not."""
    written = fortran_format.upper().replace(" ", "").strip("'\"")
    if "FREE" in written:
        return lambda: _without_stars(Lines.readline(lines)).replace("D", "E").replace("d", "e")
    if not (found := _FORMAT.fullmatch(written)):
        raise ValueError(tr("the format {format} is not known", format=fortran_format))
    margin, scale, count, gap, digits, decimals = (int(part or 0) for part in found.groups())
    count, width = count or 1, gap + digits
    is_real = np.issubdtype(dtype, np.floating)

    def next_line() -> str:
        line = Lines.readline(lines).rstrip("\n")[margin:].upper().replace("D", "E")
        if lines.ends_within_a_line and len(line.rstrip()) % width:
            lines.stop_as_cut_off()
        end = min(count * width, len(line)) if lines.ends_within_a_line else count * width
        fields = [line[start + gap : start + width].replace(" ", "") or "0" for start in range(0, end, width)]
        if is_real and (scale or (decimals and line.count(".") < count)):
            fields = [_with_point(field, decimals, scale) for field in fields]
        return " ".join(fields) + " "

    return next_line


def _without_stars(line: str) -> str:
    """FloPy takes one in a comment for a repeat count."""
    return re.sub(r"(?<!\d)\*.*", "", line) if "*" in line else line


def _with_point(field: str, decimals: int, scale: int) -> str:
    shift = decimals * ("." not in field) + scale * ("E" not in field)
    try:
        return repr(float(field) / 10**shift) if shift else field
    except ValueError:  # A label may follow the row's last number.
        return field
