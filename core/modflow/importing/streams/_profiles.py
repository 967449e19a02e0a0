"""Cross sections and ratings, as the rows that `Hydraulics` has for them. All is in metres and days."""

from __future__ import annotations

import numpy as np

from ....arrays import FloatArray, IntArray, divide


class Profiles:
    """Each is kept once, and known by its number."""

    def __init__(self) -> None:
        self._rows: list[FloatArray] = []
        self._numbers: dict[bytes, int] = {}

    def section_of_pieces(self, x: FloatArray, height: FloatArray, roughness: FloatArray) -> int:
        """MODFLOW 6's, in which each straight piece is a part. A wall counts again in the piece at its foot."""
        pieces, rows = _pieces(x, height), []
        for at, (across, _, _) in enumerate(pieces):
            is_left = at > 0 and x[at - 1] == x[at] and height[at - 1] > height[at]
            is_right = at + 2 < len(x) and x[at + 2] == x[at + 1] and height[at + 2] > height[at + 1]
            rows += [(*pieces[wall], 0.0) for wall, is_one in ((at - 1, is_left), (at + 1, is_right)) if is_one]
            rows.append((across, *pieces[at, 1:], roughness[at]))
        return self._number(np.array(rows))

    def section_with_banks(self, x: FloatArray, height: FloatArray, bank_roughness: float) -> int:
        """SFR2's of eight points, whose channel lies between the third and the sixth."""
        return self._number(np.column_stack([_pieces(x, height), [0, bank_roughness, 0, 0, 1, 0, bank_roughness]]))

    def rating(self, depth: FloatArray, flow: FloatArray, width: FloatArray) -> int:
        return self._number(np.log(np.column_stack([depth, flow, width, np.ones(len(depth))])))

    def wetted(self, section: int, depth: float) -> tuple[float, float]:
        """The perimeter, and the width of the water's surface."""
        across, low, high, _ = self._rows[section].T
        share = np.where(depth >= high, depth > low, np.clip(divide(depth - low, high - low), 0.0, 1.0))
        return float(share @ np.hypot(across, high - low)), float(share @ across)

    def packed(self) -> tuple[IntArray, FloatArray]:
        return np.cumsum([0, *map(len, self._rows)], dtype=np.int64), np.concatenate([np.zeros((0, 4)), *self._rows])

    def _number(self, rows: FloatArray) -> int:
        if (number := self._numbers.setdefault(rows.tobytes(), len(self._rows))) == len(self._rows):
            self._rows.append(rows)
        return number


def _pieces(x: FloatArray, height: FloatArray) -> FloatArray:
    return np.column_stack([abs(np.diff(x)), np.minimum(height[:-1], height[1:]), np.maximum(height[:-1], height[1:])])
