"""The heads that MODFLOW saved. FloPy finds the arrays in the file, and they are read one at a time."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError, in_short
from ...language import tr


class SavedLayer(NamedTuple):
    """The period, step and layer count from 0. `time` is in the model's unit, and `position` in bytes."""

    period: int
    step: int
    time: float
    layer: int
    position: int


class SavedHeads:
    def __init__(self, path: Path) -> None:
        import flopy

        self.path = path
        try:
            with path.open("rb") as file:
                self.is_formatted = b"\0" not in file.read(64)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                # With no text to look for, FloPy also finds its way past the drawdowns that may share the file.
                index = (
                    flopy.utils.FormattedHeadFile(path, precision="double")
                    if self.is_formatted
                    else flopy.utils.HeadFile(path, text="")
                )
            index.close()
        except Exception as error:  # FloPy raises whatever it meets.
            raise InputError(tr(
                "'{file}' cannot be read as MODFLOW's heads. It may be cut off, or another kind of file ({error}).",
                file=path.name, error=in_short(error),
            )) from None  # fmt: skip
        self._type, self.shape = index.realtype, (int(index.nrow), int(index.ncol))
        self.layers = [
            SavedLayer(int(one["kper"]) - 1, int(one["kstp"]) - 1, float(one["totim"]), int(one["ilay"]) - 1, int(at))
            for one, at in zip(index.recordarray, index.iposarray)
            if one["text"].strip().upper() == b"HEAD"
        ]
        if not self.layers:
            raise InputError(tr("'{file}' holds no heads.", file=path.name))

    def read(self, saved: SavedLayer) -> FloatArray | None:
        """None if the array is not all there."""
        count = self.shape[0] * self.shape[1]
        with self.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            file.seek(saved.position)
            try:
                values = np.fromfile(file, self._type, count, " " if self.is_formatted else "")
            except ValueError:
                return None
            # A number that was cut in two would still be read.
            if self.is_formatted and file.tell() == self.path.stat().st_size:
                file.seek(-1, 2)
                count += not file.read(1).isspace()
        return values.astype(float).reshape(self.shape) if len(values) == count else None
