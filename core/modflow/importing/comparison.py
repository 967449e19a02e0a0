"""Compares an imported model's heads with those that MODFLOW saved for it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import InputError
from ...language import tr
from ...log import Messages
from ...model.bands import as_bands, from_bands, shown_layers
from ...model.flow_model import Model, model_times
from ...model.geometry import geometry_of, water_levels
from ...model.results import Snapshot
from ...model.time import periods_of
from ...model.units import LENGTH, TIME
from ...words import counted, listing
from ._saved_heads import SavedHeads, SavedLayer
from .imported import ImportedModel

Verdict = Literal["same", "close", "differ_in_places", "differ"]

_CLOSE_SHARE, _CLOSE_METRES = 0.01, 1.0  # of the range of the heads, and at most; "same" is a tenth of either
_NEGLIGIBLE = 1e-4  # metres, for a model whose heads are level
_SINGLE_PRECISION = 2e-7
_NO_HEAD = 1e20
_COPYING = 10  # seconds by which files that were copied or unpacked together may differ


@dataclass(frozen=True, eq=False)
class Comparison:
    """In metres and days. `difference` is our head less MODFLOW's, as (layer of the files, row, column).

    Each cell has its largest at any of the `times`, and the figures are of these. A cell that is dry in one program
    alone counts with its saturated thickness in the other. `worst` is the layer, row and column, from 0, of the
    `largest`. `head_range` is that of MODFLOW's heads. `only_ours` and `only_theirs` count the cells that at some time
    have a head in that program alone.
    """

    file: str
    times: FloatArray
    difference: FloatArray
    median: float
    percentile_95: float
    largest: float
    worst: tuple[int, int, int]
    worst_time: float
    head_range: float
    only_ours: int
    only_theirs: int
    verdict: Verdict
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def compare_heads(imported: ImportedModel, snapshots: Iterable[Snapshot], heads_file: str = "") -> Comparison:
    """`snapshots` are those of the solved model, as `SolvedModel.snapshots` gives them.

    Raises `InputError` if the file, by default the model's own, has nothing that can be compared.
    """
    model, log = imported.model, Messages()
    file = SavedHeads(Path(heads_file or imported.heads_file))
    _check_shape(model, file)
    by_step, tally = _by_step(imported, file, log), _Tally(model)
    for step, snapshot in enumerate(snapshots):
        for time, layers in by_step.get(step, {}).items():
            tally.add(time, snapshot.head, *_their_heads(imported, file, layers, log))
    if not np.isfinite(tally.difference).any():
        text = tr("'{file}' has no head in any of the model's active cells.", file=file.path.name)
        raise InputError(" ".join([*log.warnings, text]))
    _tell_of_gaps(imported, file, tally, log)
    verdict = tally.verdict()
    if newer := _newer_input(imported, file.path):
        (log.note if verdict == "same" else log.warn)(tr(
            "'{file}' is older than '{input}', so it may be from an earlier version of the model.",
            file=file.path.name, input=newer,
        ))  # fmt: skip
    size = abs(tally.difference)
    layer, row, column = map(int, np.unravel_index(np.nanargmax(size), size.shape))
    median, most, largest = np.nanpercentile(size, [50, 95, 100]).tolist()
    return Comparison(
        str(file.path), np.array(tally.times), tally.difference, median, most, largest, (layer, row, column),
        tally.worst_time, tally.head_range, int(tally.only_ours.sum()), int(tally.only_theirs.sum()), verdict,
        tuple(log.notes), tuple(log.warnings),
    )  # fmt: skip


def _check_shape(model: Model, file: SavedHeads) -> None:
    own, saved = (len(shown_layers(model)), *model.shape[1:]), (max(one.layer for one in file.layers) + 1, *file.shape)
    if saved[1:] != own[1:] or saved[0] > own[0] or min(one.layer for one in file.layers) < 0:
        raise InputError(tr(
            "'{file}' is of another grid: it has {saved} layers, rows and columns, and the model has {own}.",
            file=file.path.name, saved=" × ".join(map(str, saved)), own=" × ".join(map(str, own)),
        ))  # fmt: skip


def _by_step(imported: ImportedModel, file: SavedHeads, log: Messages) -> dict[int, dict[float, list[SavedLayer]]]:
    """For the index of each of our snapshots, the saved layers at each time that it stands for."""
    model, own = imported.model, model_times(imported.model)
    saved: dict[tuple[int, int, float], list[SavedLayer]] = {}
    for one in file.layers:
        saved.setdefault((one.period, one.step, one.time), []).append(one)
    found: dict[int, dict[float, list[SavedLayer]]] = {}
    strange = []
    for layers in saved.values():
        if (time := _end_of_step(imported, layers[0])) is None:
            strange.append(f"{layers[0].time:.7g}")
        else:
            found.setdefault(int(abs(own - time).argmin()), {}).setdefault(time, []).extend(layers)
    if strange:
        text = tr(
            "'{file}' has heads at times at which no step of the model ends: {times}. It may be from another run.",
            file=file.path.name, times=listing(strange, 5),
        )  # fmt: skip
        if not found:
            raise InputError(text)
        log.warn(text)
    elif (last := max(max(times) for times in found.values())) < imported.times[-1] and model.schedule:
        log.warn(tr(
            "The heads in '{file}' end at {last}, but the model runs until {end}. No later ones were saved, or the "
            "run or the file was cut off, so the rest is not compared.",
            file=file.path.name, last=TIME.show(last, model.units), end=TIME.show(imported.times[-1], model.units),
        ))  # fmt: skip
    return found


def _end_of_step(imported: ImportedModel, saved: SavedLayer) -> float | None:
    """Times that were summed in single precision may not tell short steps apart, so the step's number comes first."""
    ends, schedule = imported.times, imported.model.schedule
    time = saved.time * TIME.factor(imported.model.units)
    nearest = float(ends[abs(ends - time).argmin()])
    counts = [one.steps if one.length else 1 for one in periods_of(schedule)] if schedule else []
    if 0 <= saved.period < len(counts) and 0 <= saved.step < counts[saved.period]:
        numbered = float(ends[sum(counts[: saved.period]) + saved.step])
        if abs(numbered - time) <= 1e-4 * time + 1e-8 * ends[-1]:
            return numbered
    return nearest if abs(nearest - time) <= (1e-6 if schedule else 1e-4) * time + 1e-8 * ends[-1] else None


def _their_heads(
    imported: ImportedModel, file: SavedHeads, layers: list[SavedLayer], log: Messages
) -> tuple[FloatArray, BoolArray]:
    """In metres, with NaN for MODFLOW's marks of dry and inactive cells; and which layers were saved."""
    model = imported.model
    heads = np.full((len(shown_layers(model)), *file.shape), np.nan)
    is_saved = np.zeros((len(heads), 1, 1), bool)
    for one in layers:
        if (values := file.read(one)) is None:
            log.warn(tr(
                "'{file}' is cut off or damaged in layer {layer} at time {time:.7g}, which is not compared.",
                file=file.path.name, layer=one.layer + 1, time=one.time,
            ))  # fmt: skip
            continue
        is_head = abs(values) < _NO_HEAD
        for mark in imported.no_head_marks:
            is_head &= abs(values - mark) > _SINGLE_PRECISION * abs(mark)
        heads[one.layer], is_saved[one.layer] = np.where(is_head, values, np.nan) * LENGTH.factor(model.units), True
    return heads, is_saved


class _Tally:
    """Keeps each cell's largest difference so far."""

    def __init__(self, model: Model) -> None:
        self._model, self._geometry = model, geometry_of(model)
        self._active = as_bands(model, self._geometry.active)
        dries_at = as_bands(model, self._geometry.drying_levels())
        self._bottom = np.where(self._active & np.isfinite(dries_at), dries_at, np.nan)
        self.difference = np.full(self._bottom.shape, np.nan)
        self.only_ours, self.only_theirs, self.unmeasured = np.zeros((3, *self._bottom.shape), bool)
        self.saved_layers = np.zeros(len(self._bottom), bool)
        self.times: list[float] = []
        self.worst_time, self._largest, self._low, self._high = 0.0, -1.0, np.inf, -np.inf

    def add(self, time: float, head: FloatArray, saved: FloatArray, is_saved: BoolArray) -> None:
        if not is_saved.any():
            return
        model = self._model
        ours = np.where(is_saved, as_bands(model, head), np.nan)
        # Newton's formulation leaves a head under the bottom of a dry cell.
        theirs = as_bands(model, water_levels(model, self._geometry, from_bands(model, saved)))
        has_ours, has_theirs = ~np.isnan(ours), ~np.isnan(np.where(self._active, theirs, saved))
        difference = np.where(has_ours, ours, self._bottom) - np.where(has_theirs, theirs, self._bottom)
        difference[~(has_ours | has_theirs)] = np.nan
        self.only_ours |= has_ours & ~has_theirs
        self.only_theirs |= has_theirs & ~has_ours
        self.unmeasured |= (has_ours != has_theirs) & np.isnan(difference)
        size = np.nan_to_num(abs(difference), nan=-1.0)
        np.copyto(self.difference, difference, where=size > np.nan_to_num(abs(self.difference), nan=-1.0))
        if size.max() > self._largest:
            self.worst_time, self._largest = time, float(size.max())
        self._low = float(np.fmin.reduce(theirs, axis=None, initial=self._low))
        self._high = float(np.fmax.reduce(theirs, axis=None, initial=self._high))
        self.saved_layers |= is_saved.ravel()
        self.times.append(time)

    @property
    def head_range(self) -> float:
        return max(self._high - self._low, 0.0)

    def verdict(self) -> Verdict:
        rounding = _NEGLIGIBLE + _SINGLE_PRECISION * (max(self._high, -self._low) if self._high >= self._low else 0.0)
        close = min(_CLOSE_SHARE * self.head_range, _CLOSE_METRES)
        if np.nanpercentile(abs(self.difference), 95) > close + rounding:
            return "differ"
        if self._largest > close + rounding or self.unmeasured.any():
            return "differ_in_places"
        return "close" if self._largest > close / 10 + rounding else "same"


def _tell_of_gaps(imported: ImportedModel, file: SavedHeads, tally: _Tally, log: Messages) -> None:
    name = file.path.name
    if len(missing := np.flatnonzero(~tally.saved_layers) + 1):
        layers = listing(map(str, missing.tolist()))
        log.note(tr("'{file}' has no heads for these layers: {layers}.", file=name, layers=layers))
    if imported.model.schedule and len(tally.times) < len(imported.times):
        steps = counted(len(imported.times), "step")
        log.note(tr("'{file}' has heads for {count:,} of {steps}.", file=name, count=len(tally.times), steps=steps))
    if file.is_formatted:
        log.note(tr("'{file}' is text, so its heads are rounded to the digits that it shows.", file=name))
    if count := int(tally.unmeasured.sum()):
        layer, row, column = np.argwhere(tally.unmeasured)[0] + 1
        log.warn(tr(
            "Only one of the two programs has these as part of the aquifer, so they are not compared: {cells}, the "
            "first in layer {layer}, row {row}, column {column}.",
            cells=counted(count, "cell"), layer=layer, row=row, column=column,
        ))  # fmt: skip


def _newer_input(imported: ImportedModel, heads: Path) -> str:
    changed = {name: os.path.getmtime(name) for name in imported.input_files if os.path.isfile(name)}
    newest = max(changed, key=changed.__getitem__, default="")
    return Path(newest).name if newest and changed[newest] > heads.stat().st_mtime + _COPYING else ""
