"""The numbers and words that databases, loggers and agencies write where they have no value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import BoolArray, FloatArray

_NINES = [nines + part for nines in (999, 9999, 99999, 999999, 9999999) for part in (0, 0.9, 0.99, 0.999)]
_OTHERS = [
    -99, -99.9, -99.99, -777, -888, -999.25, -6999, -7999, -7777, -8888, -9997, -9998, -77777, -88888, -99999999,
    -999999999, -32767, -32768, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 1e20, -1e20,
]  # fmt: skip
_EXACT = np.array([*_NINES, *(-mark for mark in _NINES), *_OTHERS])
# Marks are often stored in single precision. That turns 99999.999 into 100000, which is no mark.
_SINGLE = np.array([mark for mark in _EXACT.astype(np.float32) if mark % 10 or abs(mark) > 2e9])
_VAST = 9.9e29
_WORDS = {
    "ice", "eqp", "ssn", "bkw", "dis", "dry", "fld", "mnt", "pr", "rat", "tst", "pmp", "--", "---", "n/a", "n.a.",
    "k.a.", "nodata", "no data", "missing", "lücke", "luecke", "trocken", "droog", "seco",
}  # fmt: skip


class Suspects(NamedTuple):
    marks: BoolArray  # the rows that cannot be believed
    doubts: BoolArray  # those that may be true


def is_no_value_word(text: str) -> bool:
    """Such as the USGS's Ice and Eqp. A single dash is none, as it often stands for zero."""
    return text.casefold() in _WORDS or set(text) == {"*"}


def find_suspects(values: FloatArray, *, level: bool, flow: bool, record: bool, open_ended: bool) -> Suspects:
    """Judges each value such as -9999 by the column's others.

    A `flow` may truly have any size and sign. A `record` follows one thing through time, so its values are alike.
    In an `open_ended` column, people write 9999 to mean 'very large'.
    """
    single = np.clip(values, -1e38, 1e38).astype(np.float32)
    suspect = np.isin(values, _EXACT) | np.isin(single, _SINGLE) | (abs(values) > _VAST)
    if open_ended:
        suspect &= values < 0
    found = Suspects(np.zeros(len(values), bool), np.zeros(len(values), bool))
    others = values[~suspect & ~np.isnan(values) & ((values != 0) | level)]
    for mark in np.unique(single[suspect]).tolist():
        rows = suspect & (single == mark)
        if not _is_near(mark, others, level=level):
            sure = _is_sure(mark, others, level=level, flow=flow, record=record)
            (found.marks if sure else found.doubts)[rows] = True
        elif mark < -900 or not others.min() - 0.01 * abs(mark) <= mark <= others.max() + 0.01 * abs(mark):
            found.doubts[rows] = True
    return found


def _is_near(mark: float, others: FloatArray, *, level: bool) -> bool:
    if not len(others) or abs(mark) > _VAST:
        return False
    if level:
        return bool(abs(others - mark).min() <= max(np.ptp(others), 0.05 * abs(mark)))
    return bool(((others / mark > 1 / 3) & (others / mark < 3)).any())


def _is_sure(mark: float, others: FloatArray, *, level: bool, flow: bool, record: bool) -> bool:
    if abs(mark) > 1e19 or mark < -1000:
        return True
    compared = record and len(others) > 0
    if mark > 0:
        return (level and (mark > 1000 or compared)) or (compared and mark > 1000)
    if mark < -900 and not flow:
        return True
    return compared and bool((others >= 0).all())
