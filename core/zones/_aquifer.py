"""The aquifer within a nest: its properties, walls and conductances.

Each fine cell has a parent, which is the model's cell that it lies in or, if a wall hides that one's centre, the
nearest on its own side. It has its parent's layers and properties, unless a property zone's outline parts the two.
Axis 0 runs down, 1 south and 2 east.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import AnyArray, BoolArray, FloatArray, IntArray, divide, neighbours, sum_by
from ..flow._anisotropy import cross_terms, turned
from ..flow._face_laws import is_standard
from ..flow._network import Network, barrier_resistances
from ..model.flow_model import are_confining_beds, band_layers
from ..model.grid import cell_areas
from ..placement.overlay import covered_centres, face_crossings
from ..tracking._model_field import ModelField
from ..tracking._plane import plane_unit
from ._nest_grid import NestGrid
from ._site import ZONE_PROPERTIES, Outline, Site

_AROUND = np.array([(column, row) for row in (-1, 0, 1) for column in (-1, 0, 1)])
_LEAST_WET = 0.01  # of a cell's thickness, for the flow between its sublayers


def given_barriers(flow: ModelField, site: Site | None) -> dict[int, FloatArray]:
    """The resistances that stay on the model's faces: all of them, without a site."""
    model = flow.model if site is None else dataclasses.replace(flow.model, barriers=site.barriers)
    return barrier_resistances(model, flow.replay.geometry)


def _covered(grid: NestGrid, zone: Outline) -> BoolArray:
    covered = np.zeros(grid.shape[1:], bool)
    window, inside = covered_centres([grid.straightened(ring) for ring in zone.rings], covered.shape)
    covered[window] = inside
    return covered


class NestAquifer:
    """`parent` counts the cells of the grid's window, for each of the model's layers and the nest's rows and columns.

    Without a `site`, the features stay in the model's cells.
    """

    def __init__(self, flow: ModelField, grid: NestGrid, site: Site | None, barriers: dict[int, FloatArray]) -> None:
        self._flow, self.grid, self._site = flow, grid, site
        model, layer = flow.model, grid.parents[0]
        self.cells: IntArray = np.ravel_multi_index(
            np.ix_(np.arange(model.shape[0]), *map(np.unique, grid.parents[1:])), model.shape
        )
        """The model's cells in the window."""
        numbers = np.arange(self.cells.size).reshape(self.cells.shape)
        self.under = numbers[:, grid.parents[1][:, None] - grid.parents[1][0], grid.parents[2] - grid.parents[2][0]]
        self.parent = self._on_own_side(self.under)
        self.is_native: BoolArray = (self.parent == self.under)[layer]
        self._parent_of_sublayer = self.parent[layer]
        areas = np.broadcast_to(grid.area, self.parent.shape).ravel()
        self.share: FloatArray = grid.area / self.refined(sum_by(self.parent.ravel(), areas, self.cells.size))
        """Of its parent's area."""
        self.full = flow.replay.network.thickness[self.cells]
        self._thickness = self.refined(self.full) * grid.sizes[0]
        self.active: BoolArray = self._thickness > 0
        own = self._properties()
        self._metres = grid.sizes[1] * plane_unit(model.grid), grid.sizes[2] * plane_unit(model.grid)
        self._square_metres = self._metres[0] * self._metres[1]
        self.pore_area = np.where(self.active, own["porosity"], 1.0) * self._square_metres
        degrees = own["anisotropy_angle"] - model.grid.angle
        self._tensor = tuple(np.nan_to_num(part) for part in turned(own["anisotropy"], degrees))
        self._half = np.where(self.active, self._thickness / (2 * own["kv"]), 0.0)
        self._barriers = {axis: self._wall_resistance(axis, barriers.get(axis)) for axis in (1, 2)}
        self._own_shares: dict[int, FloatArray] = {}  # of the resistance between each cell's centre and the next
        self._sideways = {axis: self._conductance(axis, own["k"]) for axis in (1, 2)}

    def refined(self, values: AnyArray) -> AnyArray:
        """Each fine cell with its parent's value."""
        return np.ravel(values)[self._parent_of_sublayer]

    def parent_of(self, cells: IntArray) -> IntArray:
        return self._parent_of_sublayer.ravel()[cells]

    def in_window(self, cells: IntArray) -> IntArray:
        """The number within the window of each of the model's cells, or -1."""
        found = np.minimum(np.searchsorted(self.cells.ravel(), cells), self.cells.size - 1)
        return np.where(self.cells.ravel()[found] == cells, found, -1)

    def is_on_side_of(self, fine: int, cell: int) -> bool:
        """Whether a fine cell, counted as in `parent`, is active and has no wall between it and a cell of the model."""
        if self._site is None or (sides := self._site.sides) is None or not self.full.flat[self.parent.flat[fine]] > 0:
            return False
        layer, at = divmod(fine, self.grid.area.size)
        start, stop = self.grid.plane.places(self.grid.centres[[at]]), np.array([cell % self._flow.model.top.size])
        return not sides.parted_in(layer, start, sides.centres(stop))[0]

    def _on_own_side(self, under: IntArray) -> IntArray:
        site, grid = self._site, self.grid
        if site is None or site.sides is None or not len(site.walls.near(grid).start):
            return under
        places = grid.plane.places(grid.centres)
        cut = np.unique(site.sides.walls.near(places, 0)[0])
        parent, cells = under.reshape(len(under), -1).copy(), self.cells.ravel()[under[0].ravel()]
        own = site.sides.own_side(places[cut], cells[cut])[0]
        own = self.in_window(own + self._flow.model.top.size * np.arange(len(own))[:, None])
        parent[:, cut] = np.where(own >= 0, own, parent[:, cut])
        # A cell that would be left with nothing keeps its ground, as its flows must go somewhere.
        return np.where(np.isin(under, parent), parent.reshape(under.shape), under)

    def _properties(self) -> dict[str, FloatArray]:
        model, site, grid = self._flow.model, self._site, self.grid
        zones = [zone for zone in site.zones if zone.meets(grid)] if site else []
        coarse = grid.undivided() if zones else grid
        covers = [(zone.number, _covered(grid, zone), _covered(coarse, zone)) for zone in zones]
        found = {}
        for name in ZONE_PROPERTIES:
            values = model.k if name == "kv" and model.kv is None else getattr(model, name)
            found[name] = self._painted(name, values[grid.window], covers)[grid.parents[0]]
        return found

    def _painted(self, name: str, values: FloatArray, covers: list[tuple[int, BoolArray, BoolArray]]) -> FloatArray:
        """A fine cell in another zone than its parent takes the value of the nearest cell in that zone.

        The cells hold what a calibration or an ensemble has made of a zone, and what lay there before it was painted.
        """
        found = values.ravel()[self.parent]
        if not covers or self._site is None or (table := self._site.zone_table) is None:
            return found
        given, layers = table.numbers[name], band_layers(self._flow.model)[:, None, None]
        given = np.append(np.where(np.isnan(given), table.numbers["k"], given) if name == "kv" else given, np.nan)
        is_bed = are_confining_beds(self._flow.model)[:, None, None]
        of_fine, of_cell = np.full(found.shape, -1), np.full(values.shape, -1)
        for zone, fine, coarse in covers:
            if not np.isnan(given[zone]):
                in_layer = ((layers == table.layers[zone]) | (table.layers[zone] < 0)) & ~is_bed
                of_fine[in_layer & fine], of_cell[in_layer & coarse] = zone, zone
        layer, row, column = at = np.nonzero(of_fine != of_cell.ravel()[self.parent])
        plane, first, point = self.grid.plane, self.grid.first, self.grid.centres[row * found.shape[2] + column, None]
        near = np.clip((plane.places(point) - first).astype(int) + _AROUND, 0, np.subtract(values.shape[:0:-1], 1))
        cells = layer[:, None], near[..., 1], near[..., 0]
        fits = (of_cell[cells] == of_fine[at][:, None]) & (self.full[cells] > 0)
        nearest = np.where(fits, ((plane.centres(first + near) - point) ** 2).sum(axis=-1), np.inf).argmin(axis=1)
        painted = np.where(fits.any(axis=1), values[cells][np.arange(len(layer)), nearest], given[of_fine[at]])
        found[at] = np.where(np.isnan(painted), found[at], painted)
        return found

    def _wall_resistance(self, axis: int, given: FloatArray | None) -> FloatArray:
        grid, resistance = self.grid, np.zeros(self.grid.shape)
        if given is not None:
            on_face = np.diff(grid.parents[axis], append=-1) != 0
            whole = given[grid.window].ravel()[self.under[grid.parents[0]]]
            share = grid.fractions[0] * grid.fractions[3 - axis]
            resistance += whole / share * (on_face[:, None] if axis == 1 else on_face)
        if self._site is None or not len((walls := self._site.walls.near(grid)).start):
            return resistance
        start, stop, days, layer = walls
        segment, *shares = grid.cut(start, stop)
        ends = [grid.counted(start[segment] * (1 - at[:, None]) + stop[segment] * at[:, None]) for at in shares]
        before, part, _ = face_crossings(ends[0], ends[1], axis - 1, grid.shape[1:])
        segment, step = segment[part], (stop - start)[segment[part]]
        # As in the model, each face stands for its own length as seen square to the wall.
        days = days[segment] / np.maximum(abs(step[:, axis - 1]) / np.hypot(*step.T), 0.01)
        area = (self._thickness + np.roll(self._thickness, -1, axis)) / 2 * self._metres[2 - axis]
        for sublayer, own in enumerate(band_layers(self._flow.model)[grid.parents[0]]):
            total = sum_by(before, days * ((layer[segment] < 0) | (layer[segment] == own)), grid.area.size)
            resistance[sublayer] += divide(total.reshape(grid.area.shape), area[sublayer])
        return resistance

    def _conductance(self, axis: int, k: FloatArray) -> FloatArray:
        """When saturated: the resistances of two half cells, and of the walls between their centres, lie in series."""
        along, across = self._metres[axis - 1], self._metres[2 - axis]
        with np.errstate(divide="ignore"):
            half = along / 2 / (across * np.where(self.active, self._thickness * k, 0.0) * self._tensor[axis - 1])
        resistance = np.full(self.grid.shape, np.inf)
        neighbours(resistance, axis)[0][...] = sum(neighbours(half, axis))
        self._own_shares[axis] = np.divide(half, resistance, out=np.ones(half.shape), where=np.isfinite(resistance))
        return 1 / (resistance + self._barriers[axis])

    def _downwards(self, wet: FloatArray, coupling: FloatArray) -> FloatArray:
        """`coupling` is the conductance between the model's cells, which counts barriers and pinched-out cells too."""
        model, grid = self._flow.model, self.grid
        kv = (model.k if model.kv is None else model.kv)[grid.window]
        area = np.broadcast_to(cell_areas(model.grid), model.shape)[grid.window]
        half = np.where(self.full > 0, self.full / (2 * kv), 0.0)
        with np.errstate(divide="ignore"):
            whole = area / coupling
        rest = self.refined(np.maximum(whole - half - np.roll(half, -1, 0), 0.0))
        halves = self._half + np.roll(self._half, -1, 0)
        within = np.where(self.active, halves * np.maximum(wet, _LEAST_WET), 1e-3 * self.refined(whole))
        is_last = (np.diff(grid.parents[0], append=-1) != 0)[:, None, None]
        return divide(self._square_metres, np.where(is_last, rest + halves, within))

    def network(self, water: FloatArray, heads: FloatArray, coupling: FloatArray) -> Network:
        """From the values in the window. The cells keep the saturation that the model gave them, so it is linear."""
        wet, head = self.refined(divide(water, self.full)), self.refined(heads)
        conductance = [self._downwards(wet, coupling)]
        for axis in (1, 2):
            beyond = np.roll(wet, -1, axis)
            share = np.where(np.roll(head, -1, axis) > head, beyond, wet)
            if is_standard(self._flow.model):  # The wet halves lie in series.
                own = self._own_shares[axis]
                share = np.where(wet * beyond > 0, divide(wet * beyond, own * beyond + (1 - own) * wet), share)
            conductance.append(self._sideways[axis] * share)
        cross = cross_terms(self._tensor, conductance, self._barriers, self._metres, lean=1.0)
        flat = tuple(values.ravel() for values in conductance)
        return Network(self.grid.shape, flat, np.zeros(wet.size), np.zeros(wet.size), False, cross)
