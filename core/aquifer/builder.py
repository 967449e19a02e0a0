"""Turns the layers' values into a model, in three steps: paint the zones, stack the layers, fill the gaps."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Values
from ..errors import InputError
from ..language import tr
from ..log import Log, Progress
from ..model.aquifer_origin import LEVELS, AquiferOrigin, PaintedZones, Polygons, Remark
from ..model.features import PropertyZone
from ..model.flow_model import Model, model_arrays
from ..model.shapes import Shape, Shapes
from ..model.units import Units
from ..placement.zones import footprints, zone_table, zone_warnings
from ..words import counted
from . import _defaults
from ._painting import Painting
from ._surfaces import active_in_section, stack_layers, sublayer_bottoms
from .values import LayerValues, MissingProperty


class StackedLayers(NamedTuple):
    """Both are (layer, row, column) on the map, without sublayers. A section has no `surfaces` but its rows."""

    surfaces: FloatArray | None
    active: BoolArray


@dataclasses.dataclass(frozen=True)
class _Recorder:
    """Passes on what is said `about` a property, and keeps it for the model."""

    about: str
    log: Log
    remarks: list[Remark]

    def note(self, text: str) -> None:
        self.log.note(text)
        self.remarks.append(Remark(text, is_warning=False, about=self.about, checksum=0))

    def warn(self, text: str) -> None:
        self.log.warn(text)
        self.remarks.append(Remark(text, is_warning=True, about=self.about, checksum=0))


class AquiferBuilder:
    """Call `paint`, `stack` and `model` in this order. `log` hears at once what the model will later report."""

    def __init__(self, values: LayerValues, units: Units, log: Log, progress: Progress) -> None:
        self._values, self._grid, self._units, self._log, self._progress = values, values.grid, units, log, progress
        self._remarks: list[Remark] = []
        self._zones: PaintedZones | None = None
        self._painting: Painting | None = None
        self._zone_numbers: IntArray | None = None
        self._zone_names: tuple[str, ...] = ()
        self._domain: Polygons | None = None

    def about(self, name: str) -> Log:
        """A log whose texts the model reports until that property is replaced, or always if `name` is empty."""
        return _Recorder(name, self._log, self._remarks)

    def paint(self, zones: Sequence[PropertyZone]) -> None:
        """Over the values that the layers have by then."""
        table = zone_table(zones, self._grid, self._values.layers)
        covered = footprints(self._grid, table.shapes, self._progress)
        self._zones, self._zone_names = PaintedZones(table, covered, 0), tuple(dict.fromkeys(table.names))
        self._painting = Painting(self._values, table, covered, self._progress)
        numbers = {name: number for number, name in enumerate(self._zone_names)}
        self._zone_numbers = np.array([*map(numbers.get, table.names), -1], np.int32)[self._painting.last_rows]

    def stack(self, domain: Sequence[Shape] | None) -> StackedLayers:
        """Only the cells whose centres lie in a polygon of `domain` are active."""
        values, grid = self._values, self._grid
        inside = np.ones((grid.rows, grid.columns), bool) if domain is None else self._inside(domain)
        k = np.broadcast_to(values.stacked("k"), (values.layers, grid.rows, grid.columns))
        if np.isnan(k).all():
            raise MissingProperty("k", "Give each Layer one.")  # english
        if grid.section:
            stacked = StackedLayers(None, active_in_section(values, k, inside, self.about("bottom")))
        else:
            stacked = StackedLayers(*stack_layers(values, k, inside, self._units, self.about("bottom")))
        if self._zones is not None and self._painting is not None:
            effects = self._painting.effects(stacked.active, inside & ~np.isnan(k).all(axis=0))
            for warning in zone_warnings(self._zones.table, grid, effects):
                self.about("").warn(warning)
        return stacked

    def model(self, stacked: StackedLayers, *, unconfined: bool) -> Model:
        """`unconfined` holds for the layers that do not say."""
        values, units, (surfaces, active) = self._values, self._units, stacked
        confined = np.where(np.isnan(values.confined), not unconfined, values.confined == 1)
        kept_confined = np.flatnonzero(confined if self._grid.section else confined[values.parent])

        def in_cells(name: str) -> FloatArray:
            return self._by_sublayer(_defaults.cell_property(values, name, active, units, self.about(name)))

        def at_surface(name: str) -> FloatArray:
            return _defaults.surface_property(values, name, active, units, self.about(name))

        k, kv = values.stacked("k"), _defaults.vertical_k(values, active, self.about("kv"))
        filled = {name: in_cells(name) for name in ("anisotropy", "anisotropy_angle", "porosity", "ss", "sy")}
        filled.update({name: at_surface(name) for name in ("recharge", "et_rate", "et_depth", "et_surface")})
        heads = _defaults.initial_head(values, active, confined, self.about("initial_head"))
        model = Model(
            self._grid,
            k=self._by_sublayer(k if active.all() else np.where(active, k, np.nan)),
            top=None if surfaces is None else surfaces[0],
            bottom=None if surfaces is None else sublayer_bottoms(surfaces, values.sublayers),
            kv=None if kv is None else self._by_sublayer(kv),
            anisotropy=filled["anisotropy"],
            anisotropy_angle=filled["anisotropy_angle"],
            porosity=filled["porosity"],
            ss=filled["ss"],
            sy=filled["sy"],
            recharge=filled["recharge"],
            et_rate=filled["et_rate"],
            et_depth=filled["et_depth"],
            et_surface=filled["et_surface"],
            initial_head=None if heads is None else self._by_sublayer(heads),
            unconfined=not confined.all(),
            confined_layers=() if confined.all() else kept_confined.tolist(),
            units=units,
            layer_names=() if surfaces is None else values.sublayer_names(),
            layer_groups=() if surfaces is None else values.parent.tolist(),
            zones=None if self._zone_numbers is None else self._by_sublayer(self._zone_numbers),
            zone_names=self._zone_names,
        )
        return dataclasses.replace(model, _origin=self._origin(model))

    def _inside(self, domain: Sequence[Shape]) -> BoolArray:
        grid, shapes = self._grid, Shapes.pack(domain)
        self._domain = Polygons(shapes, footprints(grid, shapes, self._progress))
        inside = self._domain.footprints.covered(grid)
        if not inside.any():
            raise InputError(
                tr("{layer} covers no cell's centre, so the model has no active cell. Check its CRS.", layer="`domain`")
            )
        outside = counted(int((~inside).sum()), "cell")
        self.about("k").note(tr("{cells} of each layer lie outside `domain` and are inactive.", cells=outside))
        return inside

    def _by_sublayer(self, maps: Values) -> Values:
        """From maps of the layers to an array of the model."""
        parent = self._values.parent
        if self._grid.section:
            return maps.swapaxes(0, 1)
        return maps if len(maps) in (1, len(parent)) else cast(Values, maps[parent])

    def _origin(self, model: Model) -> AquiferOrigin:
        arrays, zones = model_arrays(model), self._zones
        checksums = {name: arrays.checksum(name) for name in {remark.about for remark in self._remarks} - {""}}
        remarks = tuple(dataclasses.replace(one, checksum=checksums.get(one.about, 0)) for one in self._remarks)
        if zones is not None and not np.isnan([zones.table.numbers[name] for name in LEVELS]).all():
            zones = dataclasses.replace(zones, checksum=arrays.checksum("bottom"))
        return AquiferOrigin(self._grid, zones, self._domain, remarks)
