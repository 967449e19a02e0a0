"""Lays lakes on the cells under them."""

from __future__ import annotations

import itertools

import numpy as np

from ...arrays import BoolArray, FloatArray, sum_by
from ...errors import InputError
from ...language import tr
from ...log import Log, Progress
from ...model.boundaries import Boundary
from ...model.feature_table import FeatureTable, nearest_factors, stage_area_of, surface_numbers
from ...model.flow_model import Model
from ...model.grid import centres
from ...model.shapes import ring_area
from ...model.surface_water import Lakes, Rates
from ...model.units import AREA, LENGTH
from ...ranks import serious
from .._edges import inside_rings
from .._fitting import Fitted, fit, note_moved, warn_of_stranded
from ..layers import Placement
from ..line_levels import describe_point
from ..pieces import whole_sizes
from ._network import Network
from ._reaches import conductance_per_size
from .lake_beds import LakeBed, rings_of

_SLIVER = 0.01  # of the smaller lake: two shores that were digitised apart overlap by less
_ABOVE_THE_WEIR = 0.1  # m
_OVERLAP_SAMPLES = 200  # each way


def lake_pieces(table: FeatureTable, placement: Placement, progress: Progress) -> Fitted:
    fitted = fit(placement.sides, table.shapes, table.layers, progress, np.zeros(len(table), bool))
    return fitted.only(np.asarray(placement.allowed(fitted.cells, table.layers[fitted.pieces.feature]).any(axis=0)))


def lake_beds(table: FeatureTable, fitted: Fitted, placement: Placement, log: Log) -> tuple[Boundary, FloatArray]:
    """The entries, and the area of each. Every lake has a piece."""
    model, pieces = placement.model, fitted.pieces
    _check_beds(table, log)
    _check_overlaps(table, model, log)
    first = np.searchsorted(pieces.feature, np.arange(len(table) + 1))
    beds = [
        LakeBed(table, row, pieces[np.arange(*first[row : row + 2])], model, log).parts() for row in range(len(table))
    ]
    piece = np.concatenate([np.zeros(0, np.int64), *(bed.piece + start for bed, start in zip(beds, first))])
    area, top = (np.concatenate([np.zeros(0), *(getattr(bed, name) for bed in beds)]) for name in ("area", "level"))
    row, fitted = pieces.feature[piece], fitted.only(piece)
    layer = placement.by_level(fitted.cells, table.layers[row], top).argmax(axis=0)
    cells, stranded = (one[layer, np.arange(len(row))] for one in (fitted.cells, fitted.stranded))
    if fitted.moved.any():
        note_moved(log, table.label, table.quoted(row[fitted.moved]))
    if stranded.any():
        warn_of_stranded(log, table.label, table.quoted(row[stranded]))
    if (partly := sum_by(row, area, len(table)) < 0.999 * whole_sizes(model.grid, table.shapes)).any():
        log.warn(tr(
            "{layer}: {names} is partly outside the active cells, and its balance is that of the rest alone.",
            layer=table.label, names=table.quoted(partly),
        ))  # fmt: skip
    factors = nearest_factors(table, row, centres(model.grid, fitted.pieces.cell))
    boundary = Boundary(
        "lakes", placement.cells(layer, cells), top, conductance_per_size(table)[row] * area * factors, top,
        feature=row, names=table.names, conc=np.nan_to_num(table.numbers["conc"]), size=area / AREA.factor(model.units),
    )  # fmt: skip
    return boundary, area


def _check_beds(table: FeatureTable, log: Log) -> None:
    has_level: BoolArray = ~np.isnan(table.numbers["bed_top"]) | (surface_numbers(table) >= 0)
    has_table = np.array([len(stage_area_of(table, row)) > 0 for row in range(len(table))], bool)
    if (lacking := ~has_level & ~has_table).any():
        raise InputError(tr(
            "{layer}: {names} has no bed. Give it a `Lake.bed_top` or a `Lake.depth`, a raster of either that covers "
            "it, or rows in `Lake.stage_area`.", layer=table.label, names=table.quoted(lacking),
        ))  # fmt: skip
    if (has_level & has_table).any():
        log.warn(tr(
            "{layer}: {names} has a `Lake.bed_top`, so `Lake.stage_area` is not used for it.",
            layer=table.label, names=table.quoted(has_level & has_table),
        ))  # fmt: skip


def _check_overlaps(table: FeatureTable, model: Model, log: Log) -> None:
    shores = [rings_of(table.shapes[row]) for row in range(len(table))]
    boxes = [
        (*np.concatenate(rings).min(axis=0).tolist(), *np.concatenate(rings).max(axis=0).tolist()) for rings in shores
    ]
    steps = (np.arange(_OVERLAP_SAMPLES) + 0.5) / _OVERLAP_SAMPLES
    lattice = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    for (one, a), (other, b) in itertools.combinations(enumerate(boxes), 2):
        if a[0] >= b[2] or b[0] >= a[2] or a[1] >= b[3] or b[1] >= a[3]:
            continue
        low, high = np.maximum(a[:2], b[:2]), np.minimum(a[2:], b[2:])
        points = low + (high - low) * lattice
        points = points[inside_rings(points, shores[one])]
        if not len(points := points[inside_rings(points, shores[other])]):
            continue
        area = len(points) / len(lattice) * float((high - low).prod())
        first, second, place = table.names[one], table.names[other], describe_point(points[len(points) // 2])
        shown = AREA.show(float(f"{area * model.grid.map_unit**2:.2g}"), model.units)
        if area > _SLIVER * min(abs(sum(map(ring_area, shores[row]))) for row in (one, other)):
            raise InputError(tr(
                "{layer}: '{one}' and '{other}' overlap by about {area}, at {place}. Merge them into one lake, or "
                "cut one out of the other.", layer=table.label, one=first, other=second, area=shown, place=place,
            ))  # fmt: skip
        log.warn(tr(
            "{layer}: '{one}' and '{other}' overlap by about {area}, at {place}. That sliver counts for both.",
            layer=table.label, one=first, other=second, area=shown, place=place,
        ))  # fmt: skip


def lakes_of(table: FeatureTable, beds: Boundary, area: FloatArray, network: Network, model: Model, log: Log) -> Lakes:
    def rates(name: str) -> Rates:
        series = table.series if name == "inflow" else table.other_series[f"{name}_series"]
        return Rates(np.nan_to_num(table.numbers[name]), series)

    level, width = _weirs(table, network, model, log)
    outlets = [one for one in network.stretches if one.start < len(table) and one.length]
    if high := [
        (one.row, one.vertices[0]) for one in outlets if one.vertices[0, 2] > level[one.start] + _ABOVE_THE_WEIR
    ]:
        log.warn(tr(
            "`streams`: the bed of {places} starts above the weir of its lake, whose outflow it still takes. Check "
            "both levels.", places=network.places(high),
        ))  # fmt: skip
    lowest = np.full(len(table), np.inf)
    np.minimum.at(lowest, beds.feature, beds.value)
    if (dry := table.numbers["stage"] < lowest).any():
        log.warn(tr(
            "{layer}: the `Lake.stage` of {names} is below its bed, so it starts dry.",
            layer=table.label, names=table.quoted(dry),
        ))  # fmt: skip
    if (drained := level < lowest).any():
        log.warn(serious(tr(
            "{layer}: the outlet of {names} is below its bed, so it holds next to no water. Check both.",
            layer=table.label, names=table.quoted(drained),
        )))  # fmt: skip
    return Lakes(
        area, rates("precipitation"), rates("evaporation"), rates("inflow"), table.numbers["stage"], level, width
    )


def _weirs(table: FeatureTable, network: Network, model: Model, log: Log) -> tuple[FloatArray, FloatArray]:
    """What a weir lacks is taken from the streams that start on the lake."""
    level, width = table.numbers["outlet_level"].copy(), table.numbers["outlet_width"].copy()
    for lake in np.flatnonzero(np.isnan(level + width) & (width != 0)).tolist():
        if not (outlets := [network.stretches[number] for number in network.leaving[lake]]):
            continue
        if np.isnan(level[lake]):
            level[lake] = np.fmin.reduce([one.vertices[0, 2] for one in outlets])
        if np.isnan(width[lake]):
            width[lake] = sum(network.table.numbers["width"][one.row] for one in outlets)
        log.note(tr(
            "{layer}: '{name}' spills into {streams} over a weir at {level} that is {width} wide. What the lake does "
            "not give is taken from the stream's bed and width.", layer=table.label, name=table.names[lake],
            streams=network.table.quoted(np.array([one.row for one in outlets])),
            level=LENGTH.show(level[lake], model.units), width=LENGTH.show(width[lake], model.units),
        ))  # fmt: skip
    if (half := np.where(np.isnan(level), width > 0, np.isnan(width))).any():
        raise InputError(tr(
            "{layer}: the weir of {names} needs both `Lake.outlet_level` and `Lake.outlet_width`, or a stream "
            "that starts on the lake.", layer=table.label, names=table.quoted(half),
        ))  # fmt: skip
    return level, np.nan_to_num(width)
