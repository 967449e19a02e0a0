"""Keeps FloPy from misreading the arrays and lists of MODFLOW-2005 in silence."""

from __future__ import annotations

import math
import re
from typing import IO, Callable, NamedTuple

import numpy as np

from ....language import tr
from .folder import cut_off, words_of
from .reading import FloPyObject, Lines, Reading

_FORMAT = re.compile(r"\((?:(\d+)P,?)?(\d*)\(?(?:I|F|E[SN]?|G|D)(\d+)(?:\.(\d+))?(?:E\d)?\)?\)")
_LIST_FIELD = 10
_SCALED = ("flux", "cond", "shead", "ehead")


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

    def whole_list(file: Lines, count: int, empty: FloPyObject, model: FloPyObject, *more: object) -> FloPyObject:
        scaled = [name for name in empty.dtype.names if name in _SCALED]  # FloPy has none for parameters or for DRT.
        rows = load_list(file, count, empty, model, scaled, *more[1:])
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
        return lambda: Lines.readline(lines).replace("D", "E").replace("d", "e")
    if not (found := _FORMAT.fullmatch(written)):
        raise ValueError(tr("the format {format} is not known", format=fortran_format))
    scale, count, width, decimals = (int(part or usual) for part, usual in zip(found.groups(), (0, 1, 0, 0)))
    is_real = np.issubdtype(dtype, np.floating)

    def next_line() -> str:
        line = Lines.readline(lines).rstrip("\n").upper().replace("D", "E")
        if lines.ends_within_a_line and len(line.rstrip()) % width:
            lines.stop_as_cut_off()
        end = min(count * width, len(line)) if lines.ends_within_a_line else count * width
        fields = [line[start : start + width].replace(" ", "") or "0" for start in range(0, end, width)]
        if is_real and (scale or (decimals and line.count(".") < count)):
            fields = [_with_point(field, decimals, scale) for field in fields]
        return " ".join(fields) + " "

    return next_line


def _with_point(field: str, decimals: int, scale: int) -> str:
    shift = decimals * ("." not in field) + scale * ("E" not in field)
    try:
        return repr(float(field) / 10**shift) if shift else field
    except ValueError:  # A label may follow the row's last number.
        return field
