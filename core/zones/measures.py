"""The figures that are quoted of a zone: how far it reaches, and the rate and porosity that it rests on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, compact
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..model.grid import Grid, in_cells
from ..placement.overlay import covered_shares
from .zone import ProtectedWell, ProtectionZones, Zone


class MeasuredZone(NamedTuple):
    """In metres and days. The reaches are NaN for an empty zone, and the rate is 0 if the supply was not asked for."""

    zone: Zone
    well: ProtectedWell
    up_gradient: float
    down_gradient: float
    rate: float
    porosity: tuple[float, float]  # the lowest and the highest beneath it


def measure_zones(model: Model, found: ProtectionZones) -> list[MeasuredZone]:
    aquifer = geometry_of(model).active.copy()
    aquifer[list(model._confining_beds)] = False
    each = len(found.zones) // max(len(found.wells), 1)
    wells = (well for well in found.wells for _ in range(each))  # By their order, as two may have one name.
    return [
        MeasuredZone(
            zone, well, *reaches(model.grid, zone, well.points), sum(well.supply.values()),
            _porosity(model, aquifer, zone),
        )
        for zone, well in zip(found.zones, wells)
    ]  # fmt: skip


def reaches(grid: Grid, zone: Zone, points: FloatArray) -> tuple[float, float]:
    """From the well to the zone's farthest point, and to its outline in the opposite direction."""
    if not zone.shape.parts:
        return math.nan, math.nan
    vertices = np.concatenate(zone.shape.parts)[:, :2] @ (1, 1j)
    places = points[:, :2] @ (1, 1j)
    offsets = np.array([vertex - places[abs(vertex - places).argmin()] for vertex in vertices])
    farthest = offsets[abs(offsets).argmax()]
    turn = -abs(farthest) / farthest  # It lays the opposite direction along the real axis.
    last, down = places[(places * turn).real.argmax()], 0.0
    for part in zone.shape.parts:
        ring = (part[:, :2] @ (1, 1j) - last) * turn
        crosses = np.diff(ring.imag > 0)
        start, end = ring[:-1][crosses], ring[1:][crosses]
        down = (start.real + (end - start).real * start.imag / (start - end).imag).max(initial=down)
    return float(abs(farthest) * grid.map_unit), float(down * grid.map_unit)


def _porosity(model: Model, aquifer: BoolArray, zone: Zone) -> tuple[float, float]:
    values = compact(model.porosity).ravel()
    if len(values) > 1 and zone.shape.parts:
        (rows, columns), shares = covered_shares(
            [in_cells(model.grid, one) for one in zone.shape.parts], model.top.shape
        )
        beneath = aquifer[:, rows, columns] & (abs(shares) > 1e-9)
        values = model.porosity[:, rows, columns][beneath] if beneath.any() else values
    return float(np.nanmin(values)), float(np.nanmax(values))
