"""Turns sources of solute or heat into entries in cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..errors import InputError
from ..language import tr
from ..log import Log, Progress, no_progress
from ..model.feature_table import NO_LAYER, layer_code
from ..model.shapes import POLYGON, Shape, Shapes
from ..model.sources import HeatSource, Source
from ..model.time import Series
from ..ranks import by_share
from ..words import quoted
from ._fitting import Fitted, fit, note_moved, warn_of_stranded
from .layers import Placement
from .pieces import centres_inside

_LABEL = "`sources`"


@dataclass(frozen=True, eq=False)
class PlacedSources:
    """An entry for each cell of each source: a concentration if `held`, else a rate of mass.

    Where `series` is not -1, `value` is a factor on that series. The entries of one `piece` lie one below another, and
    share it out as the water table moves: those `at_water_table` leave it all to the uppermost that is wet.
    """

    cells: IntArray = field(default_factory=lambda: np.zeros(0, int))
    value: FloatArray = field(default_factory=lambda: np.zeros(0))
    held: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    series: IntArray = field(default_factory=lambda: np.zeros(0, int))
    feature: IntArray = field(default_factory=lambda: np.zeros(0, int))
    names: tuple[str, ...] = ()
    piece: IntArray | None = None  # rising; by default each entry is one
    at_water_table: BoolArray | bool = False

    def in_water(self, saturation: FloatArray) -> tuple[BoolArray, FloatArray]:
        """Which entries act, and their values. Of a piece that is all dry, the uppermost entry does."""
        if self.piece is None:
            return np.ones(len(self.cells), bool), self.value
        piece, filled = self.piece, saturation[self.cells]
        wet, first = filled > 0, np.searchsorted(piece, piece)
        count = np.cumsum(wet)
        acts = wet & ~np.logical_and(self.at_water_table, count - (count - wet)[first] > 1)
        acts |= (sum_by(piece, wet)[piece] == 0) & (first == np.arange(len(piece)))
        weight = acts * np.where(self.at_water_table | ~wet, 1.0, abs(self.value) * filled)
        rate = sum_by(piece, self.value)[piece] * divide(weight, sum_by(piece, weight)[piece])
        return acts, np.where(self.held, self.value, rate)


def check_sources(sources: Sequence[Source | HeatSource], kind: type[Source | HeatSource], layers: int) -> None:
    """`layers` is how many the model has, sublayers not counted."""
    fields = ("conc", "mass_rate") if kind is Source else ("temperature", "power")
    for one in sources:
        if not isinstance(one, kind):
            raise InputError(f"`sources` holds a {type(one).__name__}. Each must be a {kind.__name__}.")  # english
        if not (isinstance(one.name, str) and isinstance(one.shape, Shape) and one.shape.parts):
            raise InputError(f"{kind.__name__} {one.name!r} needs a name and then a Shape.")  # english
        given = [name for name in fields if getattr(one, name) is not None]
        if len(given) != 1:
            raise InputError(
                f"'{one.name}' needs either a {fields[0]} or a {fields[1]}. With a series, put any number in the one "
                "that it replaces."
            )  # english
        value = getattr(one, given[0])
        if not (isinstance(value, Real) and math.isfinite(value)) or (kind is Source and value < 0):
            wanted = "a number, zero or more" if kind is Source else "a finite number"  # english
            raise InputError(f"The {given[0]} of '{one.name}' is {value!r}. It must be {wanted}.")  # english
        if one.series is not None and not isinstance(one.series, Series):
            raise InputError(f"The series of '{one.name}' is {one.series!r}. It must be a Series.")  # english
        if layer_code(one.name, one.layer) >= layers:
            raise InputError(f"'{one.name}' is in layer {one.layer}, but the model's last is {layers - 1}.")  # english


def copy_of(source: Source) -> Source:
    """With vertices that the caller cannot reach."""
    return replace(source, shape=Shape(source.shape.dimension, tuple(part.copy() for part in source.shape.parts)))


def index_in(series: list[Series], own: Series | None) -> int:
    """Where a series is in a list, which gains it if need be; or -1 for None."""
    if own is None:
        return -1
    if own not in series:
        series.append(own)
    return series.index(own)


def place_sources(
    placement: Placement, sources: Sequence[Source], wet: BoolArray, series: list[Series], log: Log,
    progress: Progress = no_progress,
) -> PlacedSources:  # fmt: skip
    """`wet` marks the cells that hold water at the start. `series` gains those of the sources."""
    if not sources:
        return PlacedSources()
    held = np.array([one.conc is not None for one in sources])
    amount = np.array([1.0 if one.series else one.conc or one.mass_rate or 0.0 for one in sources], float)
    index = np.array([index_in(series, one.series) for one in sources])
    shapes = Shapes.pack([one.shape for one in sources])
    layers = _layers(placement, sources, log)
    fitted = fit(placement.sides, shapes, layers, progress, np.zeros(len(sources), bool))
    pieces, on_map, stranded, moved = fitted.only(_taken(placement, sources, fitted, log))
    if moved.any():
        note_moved(log, _LABEL, quoted(sources[row].name for row in np.unique(pieces.feature[moved])))
    chosen = layers[pieces.feature]
    allowed = placement.allowed(on_map, chosen)
    at_water_table = (chosen == NO_LAYER) & (len(allowed) > 1)
    # A source with no layer has an entry in each, and at first all of its rate in the uppermost that is wet.
    in_water = allowed & wet.reshape(len(allowed), -1)[np.arange(len(allowed))[:, None], on_map]
    uppermost = np.arange(len(allowed))[:, None] == np.where(in_water.any(axis=0), in_water, allowed).argmax(axis=0)
    shares = (
        allowed * np.where(chosen == NO_LAYER, uppermost, placement.by_transmissivity(on_map, chosen)) * pieces.size
    )
    piece, layer = np.nonzero(((shares > 0) | (allowed & at_water_table & shares.any(axis=0))).T)
    feature, share = pieces.feature[piece], shares[layer, piece]
    share = np.where(held[feature], 1.0, divide(share, sum_by(feature, share, len(sources))[feature]))
    _tell_of_what_is_left_out(sources, feature, log)
    if len(beyond := np.unique(feature[(stranded & (shares > 0))[layer, piece]])):
        warn_of_stranded(log, _LABEL, quoted(sources[row].name for row in beyond))
    if at_water_table.any():
        log.note(tr("{layer}: a source with no 'layer' lies in the uppermost cell that is wet.", layer=_LABEL))
    cells, names = layer * placement.usable.size + on_map[layer, piece], tuple(one.name for one in sources)
    return PlacedSources(
        cells, amount[feature] * share, held[feature], index[feature], feature, names, piece, at_water_table[piece]
    )


def _layers(placement: Placement, sources: Sequence[Source], log: Log) -> IntArray:
    layers = np.array([layer_code(one.name, one.layer) for one in sources])
    if placement.model.grid.section and (layers != NO_LAYER).any():
        log.warn(tr("{layer}: in a section the geometry alone picks the cells, so 'layer' is not used.", layer=_LABEL))
        layers[:] = NO_LAYER
    return layers


def _taken(placement: Placement, sources: Sequence[Source], fitted: Fitted, log: Log) -> BoolArray:
    """A held polygon takes the cells whose centres it covers or, if there are none, the one with most of it."""
    pieces = fitted.pieces
    keep = np.ones(len(pieces.cell), bool)
    for row, source in enumerate(sources):
        if source.conc is None or source.shape.dimension != POLYGON:
            continue
        own = np.flatnonzero(pieces.feature == row)
        window, inside = centres_inside(placement.model.grid, source.shape)
        covered = np.zeros(placement.usable.shape, bool)
        covered[window] = inside
        keep[own] = covered.ravel()[fitted.cells[:, own]].all(axis=0)
        if len(own) and not keep[own].any():
            keep[own[pieces.size[own].argmax()]] = True
            log.warn(
                tr(
                    "{layer}: '{name}' is smaller than a cell, but sets the value of the whole cell, so it acts as a "
                    "larger source. Use smaller cells there.",
                    layer=_LABEL,
                    name=source.name,
                )
            )
    return keep


def _tell_of_what_is_left_out(sources: Sequence[Source], placed: IntArray, log: Log) -> None:
    if len(lost := np.setdiff1d(np.arange(len(sources)), placed)):
        names = quoted(sources[row].name for row in lost)
        text = tr("{layer}: outside the model or its layer's active cells: {names}.", layer=_LABEL, names=names)
        if len(lost) == len(sources):
            raise InputError(text + " " + tr("Check the layer's CRS."))
        log.warn(by_share(text + " " + tr("They are left out."), len(lost) / len(sources)))
