"""The packages that describe the aquifer: DIS, NPF, IC, STO and HFB."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import BoolArray, FloatArray, divide, strides
from ..flow._anisotropy import tensor
from ..flow._face_laws import is_standard
from ..flow._network import barrier_resistances, open_conductances
from ..log import Progress
from ..model.flow_model import Model
from ..model.formulation import Formulation
from ..model.geometry import Geometry
from ..model.grid import cell_sizes, corners
from ..model.units import LENGTH, PER_LENGTH, PER_TIME, RATIO, SPEED, Quantity
from ._formulation import conductance_options
from ._packages import Package, cell_ids, in_units, storage_states
from ._syntax import block, grid_array

_LENGTH_NAMES = {"m": "METERS", "ft": "FEET", "cm": "CENTIMETERS"}


def needs_xt3d(model: Model) -> bool:
    """Whether the main directions of K lie at an angle to the grid."""
    return bool(np.any(tensor(model)[2]))


def map_scale(model: Model) -> float:
    """The model's lengths in a map unit. The survey foot passes for the foot, so the grid keeps its place."""
    scale = model.grid.map_unit / LENGTH.factor(model.units)
    return 1.0 if abs(scale - 1) < 1e-5 else scale


def discretization(model: Model, geometry: Geometry) -> Package:
    grid, surfaces = model.grid, np.concatenate([geometry.top[:1], geometry.bottom])
    for upper, lower in zip(surfaces[-2::-1], surfaces[::-1]):
        np.copyto(upper, lower, where=np.isnan(upper))
    surfaces[0] = np.nan_to_num(surfaces[0])
    surfaces = in_units(model, np.fmin.accumulate(surfaces), LENGTH)
    across, along = (in_units(model, sizes.reshape(1, -1), LENGTH) for sizes in cell_sizes(grid))
    origin = np.array([grid.west, 0.0]) if grid.section else corners(grid)[1]
    west, south = origin * map_scale(model)
    options = [f"LENGTH_UNITS {_LENGTH_NAMES[model.units.length]}"]
    options += [f"XORIGIN {west:.15g}", f"YORIGIN {south:.15g}", f"ANGROT {grid.angle:.15g}" if grid.angle else ""]
    data = [grid_array("DELR", along), grid_array("DELC", across)]
    data += [grid_array("TOP", surfaces[0]), grid_array("BOTM", surfaces[1:])]
    # MODFLOW passes water straight through a cell of -1.
    data += [grid_array("IDOMAIN", np.where(geometry.pinched, -1, geometry.active.astype(int)))]
    sizes = [f"{name} {size}" for name, size in zip(("NLAY", "NROW", "NCOL"), model.shape)]
    return Package("DIS", "grid", block("OPTIONS", options) + block("DIMENSIONS", sizes) + block("GRIDDATA", data))


def properties(
    model: Model, geometry: Geometry, start: FloatArray, convertible: BoolArray, progress: Progress
) -> Iterator[Package]:
    """`start` has the heads at time zero, and `convertible` marks the cells that can be unconfined."""
    active, cell_types = geometry.active, convertible.astype(int)

    def cell_array(name: str, values: FloatArray, quantity: Quantity) -> str:
        """Inactive cells take an active one's value, so that an even property stays one number."""
        progress(0.0)
        return grid_array(name, in_units(model, np.where(active, values, values.flat[active.argmax()]), quantity))

    data = [grid_array("ICELLTYPE", cell_types), cell_array("K", model.k, SPEED)]
    data.append(cell_array("K33", model.k if model.kv is None else model.kv, SPEED))
    if not model.grid.section and (model.anisotropy != 1).any():
        data.append(cell_array("K22", model.k * model.anisotropy, SPEED))
        data.append(cell_array("ANGLE1", model.anisotropy_angle - model.grid.angle, RATIO))
    given = model._formulation or Formulation()
    if is_standard(model) and given.wetting_threshold is not None:
        data.append(grid_array("WETDRY", in_units(model, np.where(convertible, given.wetting_threshold, 0.0), LENGTH)))
    options = ["XT3D" if needs_xt3d(model) else "", *conductance_options(model, geometry)]
    yield Package("NPF", "conductivity", block("OPTIONS", options) + block("GRIDDATA", data))
    yield Package("IC", "start", block("GRIDDATA", [cell_array("STRT", start, LENGTH)]))
    if model.schedule:
        converts = cell_types if given.stores_as_unconfined is None else given.stores_as_unconfined.astype(int)
        data = [grid_array("ICONVERT", converts), cell_array("SS", model.ss, PER_LENGTH)]
        data.append(cell_array("SY", model.sy, RATIO))
        periods = "".join(block("PERIOD", [state], number) for number, state in storage_states(model).items())
        confined_only = block("OPTIONS", ["SS_CONFINED_ONLY"]) if given.ss_when_confined else ""
        yield Package("STO", "storage", confined_only + block("GRIDDATA", data) + periods)


def barriers(model: Model, geometry: Geometry) -> Iterator[Package]:
    resistances, lines = barrier_resistances(model, geometry), []
    conductances = open_conductances(model, geometry) if resistances else []
    for axis, resistance in resistances.items():
        cells = np.flatnonzero(resistance * conductances[axis])
        first, second = (cell_ids(model, cells + step) for step in (0, strides(model.shape)[axis]))
        # A negative value is a factor on the face's conductance, which XT3D and the plain scheme read alike.
        values: FloatArray = -1 / (1 + (resistance * conductances[axis]).ravel()[cells])
        if is_standard(model):  # There a wall's share of the resistance changes with the water tables.
            height = (geometry.thickness + np.roll(geometry.thickness, -1, axis)) / 2
            days = (resistance * height * cell_sizes(model.grid)[2 - axis]).ravel()[cells]
            values = in_units(model, divide(1.0, days), PER_TIME)
        lines += [f"{a} {b} {value:.15g}" for a, b, value in zip(first, second, values)]
    if lines:
        yield Package("HFB", "barriers", block("DIMENSIONS", [f"MAXHFB {len(lines)}"]) + block("PERIOD", lines, 1))
