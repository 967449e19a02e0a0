"""Places a model's streams and lakes, which are one network and so are always placed together."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import grown
from ...errors import InputError
from ...language import tr
from ...log import Log, Messages, Progress
from ...model.boundaries import ROUTED, Boundary, Origin, kept_features, origin_of, with_origin
from ...model.feature_table import ALL_LAYERS, FeatureTable, tabulate
from ...model.features import Feature, Lake
from ...model.flow_model import Model, is_imported
from ...model.grid import in_cells
from ...model.shapes import LINE, POLYGON
from ...model.surface_water import SurfaceWater
from ...model.time import Series
from ...ranks import by_share
from ...words import quoted
from .._checks import check_features
from .._fitting import Fitted
from ..layers import Placement
from ..overlay import cells_at
from ..terrain import ModelTop
from ._lakes import lake_beds, lake_pieces, lakes_of
from ._network import Network
from ._reaches import ReachPlacer
from ._routes import Routes
from .lake_beds import depths_as_elevations, rings_of

_RECEIVING = ("fixed_heads", "rivers", "general_heads", "drains")


def with_surface_water(
    model: Model, new: Mapping[str, Sequence[Feature]], placement: Placement, progress: Progress
) -> Model:
    """`new` has the features to add, by kind."""
    if model.grid.section:
        raise InputError(tr(
            "A section cannot have `streams` or `lakes`, as their water moves along the map. Give their levels as "
            "`rivers` or `general_heads`, or make the model in plan."
        ))  # fmt: skip
    old = {one.kind: one for one in model.boundaries if one.kind in ROUTED}
    if is_imported(model) and any(one._origin is None for one in old.values()):
        raise InputError(tr(
            "The streams and lakes of an imported model are one network of cells, to which none can be added. Add it "
            "as `rivers` or `general_heads`, or to the MODFLOW model before you import that."
        ))  # fmt: skip
    if any(origin_of(one, model.grid) is None for one in old.values()):
        raise InputError("The cells of the streams or lakes have been changed, so none can be added.")  # english
    features = {
        kind: [*(kept_features(old[kind], model.grid, model.series) if kind in old else ()), *new.get(kind, ())]
        for kind in ROUTED
    }
    series, logs = list(model.series), {kind: Messages() for kind in ROUTED}
    streams = _checked("streams", features["streams"], series, placement, logs["streams"])
    lakes, fitted = _lakes_in_model(features["lakes"], series, placement, logs["lakes"], progress)
    beds, area = lake_beds(lakes, fitted, placement, logs["lakes"])
    shores = [[ring * model.grid.map_unit for ring in rings_of(lakes.shapes[row])] for row in range(len(lakes))]
    network = Network(streams, shores, model, logs["streams"])
    placer = ReachPlacer(network, placement, logs["streams"], progress)
    channels, reaches = placer.place()
    routes = Routes(network, placer, series, logs["streams"])
    water = SurfaceWater(
        dataclasses.replace(reaches, inflow=routes.inflows()),
        lakes_of(lakes, beds, area, network, model, logs["lakes"]),
        routes.links(),
    )
    _tell_of_loose_ends(network, model, placement, logs["streams"])
    boundaries = {one.kind: one for one in model.boundaries}
    for table, placed in ((streams, dataclasses.replace(channels, conc=routes.conc)), (lakes, beds)):
        if features[table.kind]:
            log = logs[table.kind]
            _warn_below_the_base(placed, placement, log)
            origin = Origin(table, model.grid, 0, 0, tuple(log.notes), tuple(log.warnings))
            boundaries[table.kind] = with_origin(placed, origin)
    return dataclasses.replace(model, boundaries=tuple(boundaries.values()), series=tuple(series), _surface_water=water)


def _checked(
    kind: str, features: Sequence[Feature], series: list[Series], placement: Placement, log: Log
) -> FeatureTable:
    table = tabulate(kind, features, series)
    if not len(table):
        return table
    if (wrong := table.shapes.dimensions != (LINE if kind == "streams" else POLYGON)).any():
        raise InputError(tr(
            "{layer}: '{name}' has the wrong kind of geometry. A stream is a line, and a lake a polygon.",
            layer=table.label, name=table.names[wrong.argmax()],
        ))  # fmt: skip
    if (everywhere := table.layers == ALL_LAYERS).any():
        raise InputError(tr(
            "{layer}: '{name}' asks for all layers, but its bed lies in one. Choose that, or leave 'layer' empty.",
            layer=table.label, name=table.names[everywhere.argmax()],
        ))  # fmt: skip
    numbers, needed = table.numbers, tr(". Every feature needs one")
    table.refuse(np.isnan(numbers["conductance"]) & np.isnan(numbers["bed_k"]), "bed_k", needed)
    if kind == "streams":
        for name in ("width", "bed_thickness"):
            table.refuse(np.isnan(numbers[name]), name, needed)
        table.refuse(numbers["share"] > 1, "share", tr(". It must be a fraction, from 0 to 1"))
        table.refuse(numbers["roughness"] > 1, "roughness", tr(". It is Manning's n, which is 1 over Strickler's k"))
        diverts = ~np.isnan(numbers["diversion"]) | (table.other_series["diversion_series"] >= 0)
        table.refuse(
            diverts & ~np.isnan(numbers["share"]), "share", tr(", but it has a diversion. Give one of the two")
        )
    check_features(table, placement, log)
    return table


def _lakes_in_model(
    features: Sequence[Feature], series: list[Series], placement: Placement, log: Log, progress: Progress
) -> tuple[FeatureTable, Fitted]:
    """The others are not kept, as every lake of a model has a level."""
    lakes = [one for one in features if isinstance(one, Lake)]
    table = _checked("lakes", [dataclasses.replace(one, depth=None) for one in lakes], [], placement, log)
    fitted = lake_pieces(table, placement, progress)
    inside = np.bincount(fitted.pieces.feature, minlength=len(table)) > 0
    if not inside.all():
        log.warn(tr(
            "{layer}: {count:,} {fault}: {names}.", layer=table.label, count=(~inside).sum(),
            fault=tr("outside the model or in inactive cells, and left out"), names=table.quoted(~inside),
        ))  # fmt: skip
    lakes = depths_as_elevations([one for one, kept in zip(lakes, inside) if kept], ModelTop(placement.model), log)
    pieces = dataclasses.replace(fitted.pieces, feature=(np.cumsum(inside) - 1)[fitted.pieces.feature])
    return tabulate("lakes", lakes, series), fitted._replace(pieces=pieces)


def _tell_of_loose_ends(network: Network, model: Model, placement: Placement, log: Log) -> None:
    """Within a cell of the model's edge, or of a boundary with a level, a stream has somewhere to go."""
    ends = [one for one in network.stretches if one.end >= network.lakes and not network.leaving[one.end]]
    if not ends:
        return
    has_exit = np.pad(~placement.usable, 1, constant_values=True)
    for one in model.boundaries:
        if one.kind in _RECEIVING:
            has_exit[one.cells[:, 1] + 1, one.cells[:, 2] + 1] = True
    points = np.array([one.vertices[-1, :2] for one in ends]) / model.grid.map_unit
    inland = cells_at(in_cells(model.grid, points), ~grown(has_exit)[1:-1, 1:-1]) >= 0
    if loose := [one for one, is_inland in zip(ends, inland) if is_inland and not network.is_stub(one)]:
        log.warn(tr(
            "{layer}: {places} ends on no stream or lake, so its water leaves the model there. If it flows on, extend "
            "it or raise `Stream.snap`.",
            layer=network.table.label, places=network.places((one.row, one.vertices[-1]) for one in loose),
        ))  # fmt: skip


def _warn_below_the_base(beds: Boundary, placement: Placement, log: Log) -> None:
    if (deep := beds.value < placement.model.bottom[tuple(beds.cells.T)]).any():
        log.warn(by_share(tr(
            "{layer}: the bed of {names} lies below the bottom of the model, or of its 'layer', in {count:,} place(s). "
            "Check that it is an elevation, not a depth.", layer=f"`{beds.kind}`", count=deep.sum(),
            names=quoted(beds.names[row] for row in np.unique(beds.feature[deep])),
        ), deep.mean()))  # fmt: skip
