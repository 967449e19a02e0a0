"""The connections that solute crosses: faces, and diagonals that carry the dispersion tensor's cross terms.

The tensor is that of Burnett and Frind (1987), as in MT3DMS (Zheng and Wang, 1999). The flux across a face (=>) draws
on the cells in line with it, and on the one that feeds the upstream cell most from the side:

                                  SIDE
                                   |
    UPSTREAM_3 -- UPSTREAM_2 -- UPSTREAM => DOWNSTREAM -- DOWNSTREAM_2

A cross term goes along the diagonal of four cells that matches its sign, and half of it is taken off each of the four
faces between them. A face can be left with a negative conductance by that.

    a - b     positive: from a to d
    | x |
    c - d     negative: from b to c

In flow that is oblique to all three axes, three such terms take so much off the faces that a chequered pattern grows,
unless the flow damps it, as it does in large cells. So the terms between layers are central
differences instead: half goes along that diagonal, and minus a half along the other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray
from ..model.flow_model import Model
from ..model.grid import cell_sizes, heights

UPSTREAM, DOWNSTREAM, UPSTREAM_2, SIDE, UPSTREAM_3, DOWNSTREAM_2 = range(6)
FLOW, DISPERSION, SIDE_FLOW = range(3)


class Connections(NamedTuple):
    """`cells` has a row for each connection with the six cells above. Where one is missing, the upstream one stands in.

    `values` has the flow, the dispersive conductance, and the flow from the side. That is scaled by the upstream cell's
    length over the distance between the two centres, as their difference stands for a gradient.
    """

    cells: IntArray
    values: FloatArray

    def part(self, rows: IntArray | slice) -> Connections:
        return Connections(self.cells[rows], self.values[rows])


class CellLayout(NamedTuple):
    """`following` and `preceding` are the next and the last cell along each axis, or -1."""

    shape: tuple[int, int, int]
    lengths: FloatArray  # see `cell_lengths`
    following: IntArray
    preceding: IntArray
    opening: FloatArray  # the share of each face that barriers leave open


def cell_lengths(model: Model) -> FloatArray:
    """Of each cell along each axis, as the grid sets them: metres across and along the rows.

    Up and down it is a section's row height as a share of the largest, and 1 in plan, where layers are not the grid's.
    """
    grid, lengths = model.grid, np.ones((3, *model.shape))
    lengths[1], lengths[2] = cell_sizes(grid)
    if grid.section:
        lengths[0] = (heights(grid) / heights(grid).max())[:, None, None]
    return lengths.reshape(3, -1)


class Dispersion(NamedTuple):
    """`conductance` is that of each face, and `cross` that of each block of four cells, from its first corner."""

    coefficients: FloatArray  # the three dispersivities, and porosity times diffusion
    flux: FloatArray  # the Darcy flux at the cells' centres
    conductance: FloatArray
    cross: FloatArray
    central_pairs: int  # how many of the three cross terms are central differences: none, or the two between layers


@kernel
def _principal_term(axis: int, q0: float, q1: float, q2: float, along: float, across: float, upright: float) -> float:
    """Porosity times the dispersion along an axis, from the Darcy flux (down, south, east)."""
    speed = math.sqrt(q0 * q0 + q1 * q1 + q2 * q2)
    if speed == 0.0:
        return 0.0
    if axis == 0:
        return (along * q0 * q0 + upright * (q1 * q1 + q2 * q2)) / speed
    own, other = (q1, q2) if axis == 1 else (q2, q1)
    return (along * own * own + across * other * other + upright * q0 * q0) / speed


@kernel
def _flow_depth(own: float, upstream: float) -> float:
    """The thickness that a face's flow has in a cell. Water that spills into a nearly dry one does not race in it."""
    return max(own, 0.25 * upstream)


@kernel
def fill_dispersion(
    layout: CellLayout, faces: FloatArray, water: FloatArray, stiff: BoolArray, dispersion: Dispersion
) -> None:
    """From the flows through the `faces`, and the thickness of `water`. No cross term leaves a `stiff` cell's layer."""
    shape, lengths, following, _, opening = layout
    coefficients, flux, conductance, cross, central_pairs = dispersion
    steps = shape[1] * shape[2], shape[2], 1
    for c in range(len(water)):
        across, along = lengths[1, c], lengths[2, c]
        for axis in range(3):
            before, after = faces[axis, c - steps[axis]] if c >= steps[axis] else 0.0, faces[axis, c]
            if water[c] <= 0.0:
                flux[axis, c] = 0.0
            elif axis == 0:
                flux[axis, c] = 0.5 * (before + after) / (across * along)
            else:
                before /= _flow_depth(water[c], water[c - steps[axis]] if before > 0.0 else 0.0)
                after /= _flow_depth(water[c], water[c + steps[axis]] if after < 0.0 else 0.0)
                flux[axis, c] = 0.5 * (before + after) / (along if axis == 1 else across)
    for axis in range(3):
        for c in range(len(water)):
            other, resistance = following[axis, c], 0.0
            conductance[axis, c] = 0.0
            if other < 0 or water[c] <= 0.0 or water[other] <= 0.0:
                continue
            for side in (c, np.int64(other)):
                across, along = lengths[1, side], lengths[2, side]
                area = across * along if axis == 0 else (along if axis == 1 else across) * water[side]
                normal, length = faces[axis, c] / area, water[side] if axis == 0 else across if axis == 1 else along
                if axis > 0:
                    normal *= water[side] / _flow_depth(water[side], water[c if normal > 0.0 else np.int64(other)])
                q0, q1 = normal if axis == 0 else flux[0, side], normal if axis == 1 else flux[1, side]
                q2 = normal if axis == 2 else flux[2, side]
                spread = (
                    _principal_term(
                        axis, q0, q1, q2, coefficients[0, side], coefficients[1, side], coefficients[2, side]
                    )
                    + coefficients[3, side]
                )
                resistance += 0.5 * length / (area * spread) if spread > 0.0 else math.inf
            conductance[axis, c] = opening[axis, c] / resistance
    for pair in range(3):
        first, second = (0, 1) if pair == 0 else (0, 2) if pair == 1 else (1, 2)
        one, two = steps[first], steps[second]
        for c in range(len(water)):
            cross[pair, c] = 0.0
            if following[first, c] != c + one or following[second, c] != c + two:
                continue
            if following[first, c + two] != c + one + two or following[second, c + one] != c + one + two:
                continue
            if min(opening[first, c], opening[second, c], opening[first, c + two], opening[second, c + one]) < 1.0:
                continue
            if first == 0 and (stiff[c] or stiff[c + one] or stiff[c + two] or stiff[c + one + two]):
                continue
            total, signs = 0.0, 0
            for corner in (c, c + one, c + two, c + one + two):
                excess = coefficients[0, corner] - coefficients[2 if first == 0 else 1, corner]
                product = excess * flux[first, corner] * flux[second, corner]
                if product != 0.0:
                    speed = math.sqrt(flux[0, corner] ** 2 + flux[1, corner] ** 2 + flux[2, corner] ** 2)
                    total += speed / (product * (water[corner] if pair == 2 else lengths[2 - pair, corner]))
                    signs += 1 if product > 0.0 else -1
            if abs(signs) == 4:
                cross[pair, c] = value = 4.0 / total
                if pair < central_pairs:
                    continue
                for axis, start in ((first, c), (first, c + two), (second, c), (second, c + one)):
                    conductance[axis, start] -= 0.5 * abs(value)


@kernel
def fill_connections(layout: CellLayout, faces: FloatArray, dispersion: Dispersion, connections: Connections) -> int:
    """Returns how many there are."""
    shape, lengths, following, preceding, _ = layout
    conductance, cross = dispersion.conductance, dispersion.cross
    cells, values = connections
    steps, count = (shape[1] * shape[2], shape[2], 1), 0
    for axis in range(3):
        for c in range(faces.shape[1]):
            other, flow = following[axis, c], faces[axis, c]
            if other < 0 or (flow == 0.0 and conductance[axis, c] == 0.0):
                continue
            up, down = (c, np.int64(other)) if flow >= 0.0 else (np.int64(other), c)
            # The cell behind counts whichever way its own face flows, or the flux would jump as that turned.
            back = preceding[axis, up] if flow >= 0.0 else following[axis, up]
            behind, beside, side_flow, side_axis = np.int64(back) if back >= 0 else up, up, 0.0, 0
            for way in range(3):
                before, after = preceding[way, up], following[way, up]
                from_before = faces[way, before] if before >= 0 else 0.0
                from_after = -faces[way, up] if after >= 0 else 0.0
                feeder, fed = (before, from_before) if from_before > from_after else (after, from_after)
                if fed > side_flow and way != axis:
                    beside, side_flow, side_axis = np.int64(feeder), fed, way
            if lengths[side_axis, up] != lengths[side_axis, beside]:
                side_flow *= 2.0 * lengths[side_axis, up] / (lengths[side_axis, up] + lengths[side_axis, beside])
            cells[count, UPSTREAM], cells[count, DOWNSTREAM], cells[count, UPSTREAM_2], cells[count, SIDE] = (
                up,
                down,
                behind,
                beside,
            )
            earlier, later = (preceding, following) if flow >= 0.0 else (following, preceding)
            whole = behind == earlier[axis, up] and earlier[axis, behind] >= 0 and later[axis, down] >= 0
            cells[count, UPSTREAM_3] = earlier[axis, behind] if whole else up
            cells[count, DOWNSTREAM_2] = later[axis, down] if whole else up
            values[count, FLOW], values[count, SIDE_FLOW] = abs(flow), side_flow
            values[count, DISPERSION] = conductance[axis, c]
            count += 1
    for pair in range(3):
        one, two = steps[0 if pair < 2 else 1], steps[1 if pair == 0 else 2]
        for c in range(faces.shape[1]):
            if cross[pair, c] == 0.0:
                continue
            diagonals = 2 if pair < dispersion.central_pairs else 1
            for sign in range(1, 1 - 2 * diagonals, -2):
                up, down = (c, c + one + two) if sign * cross[pair, c] > 0.0 else (c + one, c + two)
                for place in range(6):
                    cells[count, place] = down if place == DOWNSTREAM else up
                values[count, FLOW] = values[count, SIDE_FLOW] = 0.0
                values[count, DISPERSION] = sign * abs(cross[pair, c]) / diagonals
                count += 1
    return count


@kernel
def centre_at_held_cells(connections: Connections, held_cells: IntArray, size: int) -> None:
    """Water leaves a held cell at its full concentration, which spreads solute as dispersion does; so that gives way.

    The flux is then that of central differences, up to a Peclet number of 2 (Spalding, 1972).
    """
    cells, values = connections
    held = np.zeros(size, np.bool_)
    held[held_cells] = True
    for e in range(len(cells) if len(held_cells) else 0):
        if held[cells[e, UPSTREAM]] and values[e, DISPERSION] > 0.0:
            values[e, DISPERSION] = max(values[e, DISPERSION] - 0.5 * values[e, FLOW], 0.0)


@kernel
def sum_by_cell(connections: Connections, inflow: FloatArray, outflow: FloatArray, dispersion: FloatArray) -> None:
    """Each cell's flows through its faces, and the most that dispersion can take from it, per concentration."""
    cells, values = connections
    for c in range(len(inflow)):
        inflow[c] = outflow[c] = dispersion[c] = 0.0
    for e in range(len(cells)):
        up, down = cells[e, UPSTREAM], cells[e, DOWNSTREAM]
        outflow[up] += values[e, FLOW]
        inflow[down] += values[e, FLOW]
        most = values[e, DISPERSION] if values[e, DISPERSION] > 0.0 else -STEEPEST * values[e, DISPERSION]
        dispersion[up] += most
        dispersion[down] += most


STEEPEST = 3.0
"""A negative conductance acts on a difference of at most this many times a cell's distance from the bounds."""
