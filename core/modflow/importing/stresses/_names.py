"""MODFLOW 6's boundary names, which FloPy gives in small letters."""

from __future__ import annotations

import numpy as np

from ....arrays import AnyArray
from .._loading import FloPyObject
from ..loaders.blocks import plain
from ..loaders.folder import words_of


class BoundaryNames:
    """Each is spelled as in the first of a package's PERIOD blocks that has it."""

    def __init__(self, package: FloPyObject) -> None:
        self._blocks = package.period_blocks
        self._spelled = {"": ""}

    def of(self, given: AnyArray, period: int) -> AnyArray:
        """Empty where a line has none."""
        found, which = np.unique(np.asarray(given).astype(str), return_inverse=True)
        names = ["" if _is_no_name(word) else word.lower() for word in found.tolist()]
        if new := set(names).difference(self._spelled):
            spelled = {word.lower(): word for word in words_of(plain(self._blocks[period].body))[::-1]}
            self._spelled.update({name: spelled.get(name, name) for name in new})
        return np.array([self._spelled[name] for name in names], str)[which.ravel()]


def _is_no_name(word: str) -> bool:
    return word in ("None", "nan", "<NA>") or word.startswith("//")
