"""Recharge and evapotranspiration as maps over time."""

from __future__ import annotations

import dataclasses
import os
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import ArrayLike, FloatArray, divide
from ..errors import InputError
from ._given import numbers
from .grid import Grid
from .resampling import Resampler
from .stored_maps import MapReader, StoredMaps, open_maps, store_maps


@dataclass(frozen=True, eq=False)
class RasterStack:
    """Maps of a rate in m/d, to give a `Model` as its `recharge` or `et_rate`. Make one with `from_maps`.

    Each map holds from one of `times`, in days, until the next, and steps break there, as with the stress periods of
    MODFLOW's RCH and EVT (Langevin and others, 2017). The first and the last hold beyond. `mean` is the map of their
    mean, and `least` is their lowest value.

    >>> seasons = RasterStack.from_maps([0, 90], [[[0.002, 0.004]], [[0.0, 0.002]]])
    >>> Model(Grid(1, 2, 10.0, 10.0), 5.0, 8.0, 0.0, recharge=seasons).recharge.round(6).tolist()
    [[0.001, 0.003]]
    """

    times: FloatArray
    mean: FloatArray
    least: float
    _maps: FloatArray | StoredMaps = field(repr=False)
    _grid: Grid | None = field(default=None, repr=False)  # of `_maps`, once the model has moved to another

    @staticmethod
    def from_maps(
        times: ArrayLike,
        maps: Iterable[ArrayLike],
        path: str | os.PathLike[str] | None = None,
        *,
        end: float | None = None,
    ) -> RasterStack:
        """With a `path` the maps go to that file as they come, so that only one is ever in memory.

        The file is needed until the model has been solved and saved. The model's file then has them. In the mean, the
        last map counts until `end`, or else for as long as the one before.
        """
        starts = numbers("times", times).copy()
        if starts.ndim != 1 or not len(starts) or not np.isfinite(starts).all() or (np.diff(starts) <= 0).any():
            raise InputError("A RasterStack needs `times` that rise.")  # english
        if end is not None and not starts[-1] < end < np.inf:
            raise InputError("A RasterStack's `end` must come after its last time.")  # english
        summary = _Summary(starts, end)
        kept: FloatArray | StoredMaps
        if path is None:
            kept = np.array(list(summary.passing(maps)))
        else:
            with zipfile.ZipFile(path, "w") as archive:
                kept = store_maps(archive, "maps", summary.passing(maps))
            kept = dataclasses.replace(kept, path=os.path.realpath(path))
        return RasterStack(starts, summary.mean, summary.least, kept)


class _Summary:
    def __init__(self, times: FloatArray, end: float | None = None) -> None:
        lengths = np.diff(times)
        usual = lengths[-1] if len(lengths) else 1.0
        lengths = np.append(lengths, usual if end is None else end - times[-1])
        self._shares: FloatArray = lengths / lengths.sum()
        self.mean: FloatArray = np.zeros(())
        self.least = np.inf

    def passing(self, maps: Iterable[ArrayLike]) -> Iterator[FloatArray]:
        """Single precision halves the file, and is finer than any rate is known."""
        count = 0
        for count, given in enumerate(maps, 1):
            values = numbers("maps", given).astype(np.float32)
            if values.ndim != 2 or self.mean.shape not in ((), values.shape) or not np.isfinite(values).all():
                raise InputError(
                    f"`maps`[{count - 1}] must have the rows and columns of the grid, and a number in each."
                )  # english
            if count > len(self._shares):
                break
            self.mean = self.mean + self._shares[count - 1] * values.astype(float)
            self.least = min(self.least, float(values.min()))
            yield values
        if count != len(self._shares):
            raise InputError(f"A RasterStack needs one map for each of its {len(self._shares)} times.")  # english


def own_maps(stack: RasterStack) -> MapReader:
    """Reads the maps as they are kept."""
    return open_maps(stack._maps) if isinstance(stack._maps, StoredMaps) else stack._maps.__getitem__


def in_memory(stack: RasterStack) -> RasterStack:
    """For a machine that cannot see this one's files."""
    return dataclasses.replace(stack, _maps=np.array(list(map(own_maps(stack), range(len(stack.times))))))


def moved_stack(stack: RasterStack, old: Grid, new: Grid) -> RasterStack:
    """The maps stay as they are, and are averaged onto the new grid as they are read."""
    own, mean = (old, stack.mean) if stack._grid is None else (stack._grid, _mean_of(stack.times, own_maps(stack)))
    return dataclasses.replace(stack, mean=Resampler(own, new).mean(mean), _grid=own)


def _mean_of(times: FloatArray, read: MapReader) -> FloatArray:
    summary = _Summary(times)
    for _ in summary.passing(map(read, range(len(times)))):
        pass
    return summary.mean


class StackReader:
    """A model's rates over time, flat: the stack's maps, scaled in each cell so that their mean is `mean`."""

    def __init__(self, stack: RasterStack, mean: FloatArray, grid: Grid) -> None:
        self._times, self._read = stack.times, own_maps(stack)
        self._resampler = None if stack._grid is None else Resampler(stack._grid, grid)
        is_zero = stack.mean == 0
        self._scale, self._added = np.where(is_zero, 1.0, divide(mean, stack.mean)), np.where(is_zero, mean, 0.0)

    def period(self, time: float) -> int:
        return max(int(np.searchsorted(self._times, time, side="right")) - 1, 0)

    def rates(self, period: int) -> FloatArray:
        values = self._read(period).astype(float)
        values = values if self._resampler is None else self._resampler.mean(values)
        return np.asarray(values * self._scale + self._added).ravel()

    def periods_within(self, duration: float) -> Iterator[tuple[float, float]]:
        """The start and the end of each period from time zero on."""
        edges = np.unique(np.clip([0.0, *self._times, duration], 0.0, duration)).tolist()
        return zip(edges, edges[1:])
