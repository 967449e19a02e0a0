"""Adds, replaces and removes the property zones of a model that is already built."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log, Progress
from ..model.aquifer_origin import LEVELS, AquiferOrigin, ModelArrays, PaintedZones, last_painted
from ..model.feature_table import features_of
from ..model.features import Feature, PropertyZone
from ..model.flow_model import SURFACE_PROPERTIES, Model, aquifer_origin, model_arrays
from ..model.geometry import geometry_of
from ..placement.zones import footprints, with_zones, zone_table
from ..words import quoted

_FIXED = (*LEVELS, "initial_head")
"""The two models share their layers and their start."""


def with_edited_zones(
    model: Model, new: Sequence[PropertyZone], gone: Collection[str], log: Log, progress: Progress
) -> Model:
    """`gone` has the names that are removed or replaced. A replacement keeps its place among the zones."""
    origin = aquifer_origin(model)
    old = features_of(origin.zones.table, [None] * len(origin.zones.table)) if origin and origin.zones else []
    if unknown := [name for name in gone if name not in {one.name for one in old}]:
        raise InputError(tr(
            "The model does not keep the zone {names} as it was drawn, so it cannot be removed or replaced. Lay a "
            "zone with a new name over it.", names=quoted(unknown),
        ))  # fmt: skip
    _check_fixed([one for one in old if one.name in gone], new)
    # Where KV was taken from K, it follows the zones of K.
    own = np.full(model.shape, np.nan) if model.kv is None else np.where(model.kv == model.k, np.nan, model.kv)
    edited = dataclasses.replace(model, kv=own)
    if origin and gone:
        edited = _repainted(edited, origin, _in_their_places(old, new, gone), gone, log, progress)
    if added := [one for one in new if one.name not in gone]:
        edited = with_zones(edited, added, progress)
    if edited.kv is None or (model.kv is None and np.isnan(edited.kv).all()):
        return dataclasses.replace(edited, kv=None)
    return dataclasses.replace(edited, kv=np.where(np.isnan(edited.kv), edited.k, edited.kv))


def _check_fixed(old: Sequence[Feature], new: Sequence[Feature]) -> None:
    def set_by(zones: Sequence[Feature], field: str) -> set[tuple[str, object, float, bytes]]:
        return {
            (one.name, one.layer, round(value, 6), np.concatenate(one.shape.parts)[:, :2].round(3).tobytes())
            for one in zones
            if isinstance(one, PropertyZone) and (value := getattr(one, field)) is not None
        }

    for field in _FIXED:
        before, after = set_by(old, field), set_by(new, field)
        if differ := (after - before if field == "initial_head" else after ^ before):
            raise InputError(tr(
                "`zones`: {names} would change '{field}', but a scenario keeps the model's layers and its start. "
                "Leave that field as it was, or build a second model.",
                names=quoted(sorted(one[0] for one in differ)), field=field,
            ))  # fmt: skip


def _in_their_places(old: Sequence[Feature], new: Sequence[Feature], gone: Collection[str]) -> list[Feature]:
    found: list[Feature] = []
    waiting = set(gone)
    for zone in old:
        if zone.name not in gone:
            found.append(zone)
        elif zone.name in waiting:
            waiting.remove(zone.name)
            found += [one for one in new if one.name == zone.name]
    return found


def _repainted(
    model: Model, origin: AquiferOrigin, zones: Sequence[Feature], gone: Collection[str], log: Log, progress: Progress
) -> Model:
    assert origin.zones  # nosec B101
    arrays = model_arrays(model)._replace(active=geometry_of(model).active)
    table = zone_table(zones, model.grid, int(arrays.band_layers[-1]) + 1)
    before, after = (
        origin.zones,
        PaintedZones(table, footprints(model.grid, table.shapes, progress), origin.zones.checksum),
    )
    was_gone, is_new = (np.array([*(name in gone for name in one.table.names), False]) for one in (before, after))
    changes = {}
    for field in (name for name in table.numbers if name not in _FIXED):
        was, now = (_winners(one, field, arrays) for one in (before, after))
        given = np.append(table.numbers[field], np.nan)[now]
        if (was_gone[was] | is_new[now]).any():
            values = np.where(is_new[now], given, getattr(model, field))
            if (vacated := was_gone[was] & ~is_new[now]).any():
                owners = quoted(before.table.names[row] for row in np.unique(was[vacated]))
                values = _filled(arrays, np.where(vacated, given, values), vacated, now, (field, owners), log)
            changes[field] = values
    rows = last_painted(table, after.footprints, np.ones(len(table), bool), arrays)
    if idle := [name for row, name in enumerate(table.names) if is_new[row] and not after.footprints.run_counts[row]]:
        log.warn(
            tr(
                "{layer}: no cell's centre lies in {names}, which so has no effect.",
                layer=table.label,
                names=quoted(idle),
            )
        )
    names = list(dict.fromkeys([*(name for name in model.zone_names if name not in gone), *table.names]))
    of_old, of_rows = (
        np.array([*(names.index(name) if name in kept else -1 for name in own), -1])
        for own, kept in ((model.zone_names, set(names) - set(gone)), (table.names, set(names)))
    )
    numbers = np.where(rows >= 0, of_rows[rows], -1 if model.zones is None else of_old[model.zones])
    origin = dataclasses.replace(origin, zones=after if len(table) else None)
    return dataclasses.replace(
        model, zones=numbers if names else None, zone_names=tuple(names), _origin=origin, **changes  # type: ignore[arg-type]
    )  # fmt: skip


def _winners(zones: PaintedZones, field: str, arrays: ModelArrays) -> IntArray:
    gives = ~np.isnan(zones.table.numbers[field])
    return last_painted(zones.table, zones.footprints, gives, arrays, at_surface=field in SURFACE_PROPERTIES)


def _filled(
    arrays: ModelArrays, values: FloatArray, vacated: BoolArray, zones: IntArray, about: tuple[str, str], log: Log
) -> FloatArray:
    """The model does not keep what lay under a zone. A cell takes the nearest value in its layer and its new zone."""
    from scipy.ndimage import distance_transform_edt

    (field, names), grid, filled = about, arrays.grid, values.copy()
    shape = (-1, grid.rows, grid.columns) if values.ndim == 3 else (1, *values.shape)
    active = arrays.active if values.ndim == 3 else arrays.active.any(axis=0)
    is_even = True
    for band, empty, zone, usable in zip(*(one.reshape(shape) for one in (filled, vacated, zones, active))):
        for row in np.unique(zone[empty]).tolist():
            wanted = empty & (zone == row)
            if (known := usable & ~empty & (zone == row)).any():
                rows, columns = distance_transform_edt(~known, return_distances=False, return_indices=True)
                band[wanted] = band[rows[wanted], columns[wanted]]
                is_even &= len(np.unique(np.nan_to_num(band[wanted]))) == 1
            elif row < 0:
                raise InputError(tr(
                    "The zone {names} gives '{field}' to all of a layer, so no other value is known there. Replace it "
                    "by a zone that covers the same cells.", names=names, field=field,
                ))  # fmt: skip
    if is_even:
        log.note(
            tr("Where the zone {names} gave '{field}', the cells take the value round it.", names=names, field=field)
        )
    else:
        log.warn(tr(
            "The model does not keep the '{field}' that lay under the zone {names}. Each cell takes the nearest value "
            "outside it, and these vary. To set it, replace the zone.", names=names, field=field,
        ))  # fmt: skip
    return filled
