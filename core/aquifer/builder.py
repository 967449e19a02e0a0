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
        self._zone_numbers: IntArray | None = None
        self._zone_names: tuple[str, ...] = ()
        self._domain: Polygons | None = None

    def about(self, name: str) -> Log:
        """A log whose texts the model reports until that property is replaced, or always if `name` is empty."""
        return _Recorder(name, self._log, self._remarks)

    def paint(self, zones: Sequence[PropertyZone]) -> None:
        """A later zone wins over an earlier. Within one zone, a bottom wins over a thickness."""
        values, grid = self._values, self._grid
        table = zone_table(zones, grid, values.layers)
        covered = footprints(grid, table.shapes, self._progress)
        self._zones, self._zone_names = PaintedZones(table, covered, 0), tuple(dict.fromkeys(table.names))
        numbers = {name: number for number, name in enumerate(self._zone_names)}
        numbered = np.full((values.layers, grid.rows * grid.columns), -1, np.int32)
        columns = {
            name: table.numbers[name]
            for name in sorted(table.numbers, key=lambda name: name != "thickness")
            if not np.isnan(table.numbers[name]).all()
        }
        painted: dict[str, dict[int, FloatArray]] = {name: {} for name in columns}
        for row in range(len(table)):
            self._progress(1.0)
            cells = covered.cells(row)
            own = [int(table.layers[row])] if table.layers[row] >= 0 and not grid.section else None
            for layer in own or range(values.layers):
                numbered[layer][cells] = numbers[table.names[row]]
            for name, column in columns.items():
                for layer in () if np.isnan(column[row]) else own or values.layers_served(name):
                    if layer not in painted[name]:
                        painted[name][layer] = np.full(numbered.shape[1], np.nan)
                    painted[name][layer][cells] = column[row]
                    if name == "thickness" and layer in painted.get("bottom", {}):
                        painted["bottom"][layer][cells] = np.nan
        for name, maps in painted.items():
            for layer, flat in maps.items():
                values.set(name, layer, flat.reshape(grid.rows, grid.columns))
        self._zone_numbers = numbered.reshape(-1, grid.rows, grid.columns)
        for warning in zone_warnings(table, grid, covered.run_counts == 0):
            self.about("").warn(warning)

    def stack(self, domain: Sequence[Shape] | None) -> StackedLayers:
        """Only the cells whose centres lie in a polygon of `domain` are active."""
        values, grid = self._values, self._grid
        inside = np.ones((grid.rows, grid.columns), bool) if domain is None else self._inside(domain)
        k = np.broadcast_to(values.stacked("k"), (values.layers, grid.rows, grid.columns))
        if np.isnan(k).all():
            raise MissingProperty("k", "Give each Layer one.")  # english
        if grid.section:
            return StackedLayers(None, active_in_section(values, k, inside, self.about("bottom")))
        return StackedLayers(*stack_layers(values, k, inside, self._units, self.about("bottom")))

    def model(self, stacked: StackedLayers, *, unconfined: bool) -> Model:
        values, units, (surfaces, active) = self._values, self._units, stacked

        def in_cells(name: str) -> FloatArray:
            return self._by_sublayer(_defaults.cell_property(values, name, active, units, self.about(name)))

        def at_surface(name: str) -> FloatArray:
            return _defaults.surface_property(values, name, active, units, self.about(name))

        k, kv = values.stacked("k"), _defaults.vertical_k(values, active, self.about("kv"))
        filled = {name: in_cells(name) for name in ("anisotropy", "anisotropy_angle", "porosity", "ss", "sy")}
        filled.update({name: at_surface(name) for name in ("recharge", "et_rate", "et_depth")})
        heads = _defaults.initial_head(values, active, self.about("initial_head"), unconfined=unconfined)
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
            initial_head=None if heads is None else self._by_sublayer(heads),
            unconfined=unconfined,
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
