"""Follows water through a solved model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import AnyArray, ArrayLike, FloatArray, IntArray
from ..errors import InputError
from ..io.model_file import SolvedModel, check_solved
from ..log import Messages, Progress
from ..model._given import numbers
from ..model.feature_table import NO_LAYER, layer_code
from ..model.features import LayerChoice
from ..model.flow_model import Model
from ..model.plausibility import tell_of_assumed_porosity
from ..model.results import repeat_flow_warnings
from ..model.shapes import POINT, Shape, Shapes
from .release import Batch, Direction, EndPoints, Release, TravelTimeOf, WeakSinks, check_above_zero
from .starts import NO_STARTS, spread_particles


@dataclass(frozen=True, eq=False)
class Pathlines:
    """What `track_particles` found, with an element for each particle.

    - `start_numbers` says which of the starts it came from, counting from 0.
    - `ends` has rows of x and y on the map and the elevation in metres, and `times` the days that it travelled.
    - `fates` is the kind of boundary that it ended in, such as "wells" or "recharge", and `boundaries` that feature's
      name. The other fates are "max_time", "model_end" and "stagnant". One that started "outside" the model, or where
      it is "dry", ends at its start, with NaN for its time and no vertices.
    - `paths` has its vertices, as rows of x, y, elevation and days. It is empty if no paths were asked for.

    `travel_time` is None, or days in the model's shape, with NaN where there is no answer.
    """

    start_numbers: IntArray
    ends: FloatArray
    times: FloatArray
    fates: AnyArray
    boundaries: AnyArray
    paths: tuple[FloatArray, ...]
    travel_time: FloatArray | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def track_particles(
    solved: SolvedModel,
    starts: Shape | Sequence[Shape] | ArrayLike | None = None,
    *,
    direction: Direction = "forward",
    max_time: float | None = None,
    retardation: float = 1.0,
    weak_sinks: WeakSinks = "pass",
    start_time: float | None = None,
    layer: LayerChoice | Sequence[LayerChoice] = None,
    spacing: float | None = None,
    paths: bool = True,
    travel_time_of: TravelTimeOf | None = None,
    progress: Progress | None = None,
) -> Pathlines:
    """Follows water "forward" or "backward" with the mean pore velocity, by the method of Pollock (1988).

    `starts` are shapes, or rows of (x, y) or (x, y, z). Particles are spread along lines, and round and within
    polygons, `spacing` map units apart or else a cell. Each starts halfway up the water of its `layer`, of which there
    is one for all starts or one for each. With no layer it starts at its z, an elevation in metres, and with neither in
    the uppermost wet cell.

    A particle moves `retardation` times slower than the water, for at most `max_time` days. In a transient model it
    leaves on the day `start_time`: by default the run's start, or its end if backward. In a cell whose sink takes only
    some of its water, `weak_sinks` lets it "pass", makes it "stop", or stops it if the sink takes "half" or more.

    The result has each particle's `start_numbers`, `ends` (x, y, z), `times` in days, `fates`, `boundaries` and `paths`
    (x, y, z, days). With `paths=False` it keeps only the ends, which is quicker and far smaller. `travel_time_of` adds
    `travel_time`, in days for each cell: from the middle of the "cells" to a boundary, which needs no starts, or until
    the first of the "pathlines" enters it. Raises `InputError`.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 10)], [12.0, 11.0])
    >>> strip = Model(Grid(1, 11, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, porosity=0.25, boundaries=[ends])
    >>> _ = solve_flow(strip, path="strip.phreatic")
    >>> found = track_particles(read_model("strip.phreatic"), [(20, -5), (60, -5)])
    >>> found.times.round().tolist(), found.fates.tolist()
    ([400.0, 200.0], ['fixed_heads', 'fixed_heads'])
    """
    from ._pathlines import follow_particles

    check_solved(solved)
    model, log = solved.model, Messages()
    release = Release(direction, max_time, retardation, weak_sinks, start_time, travel_time_of)
    release.check(model, log)
    if spacing is not None:
        check_above_zero("spacing", spacing)
    if starts is None and travel_time_of != "cells":
        raise InputError("`starts` is needed, unless `travel_time_of` is 'cells'.")  # english
    particles = NO_STARTS
    if starts is not None:
        shapes = _shapes(starts)
        particles = spread_particles(model, shapes, _layers(model, layer, len(shapes), log), spacing, log)
    ends, travel_time = EndPoints(particles), None
    lines: list[FloatArray] = [np.zeros((0, 4))] * len(particles.points) if paths else []
    for found in follow_particles(solved, particles, release, paths=paths, progress=progress):
        if not isinstance(found, Batch):
            travel_time = found
            continue
        ends.add(found)
        for particle, vertices in found.paths():
            lines[particle] = vertices
    repeat_flow_warnings(solved.flow.warnings, log)
    tell_of_assumed_porosity(solved.model, log)
    ends.tell(log, release, lambda number: f"start {number}")  # english
    return Pathlines(
        particles.numbers, ends.places, ends.times, ends.fates.astype(str), ends.boundaries.astype(str), tuple(lines),
        travel_time, tuple(log.notes), tuple(log.warnings),
    )  # fmt: skip


def _shapes(starts: object) -> Shapes:
    given = [starts] if isinstance(starts, Shape) else starts
    if isinstance(given, (list, tuple)) and given and all(isinstance(one, Shape) for one in given):
        return Shapes.pack(given)
    wanted = "`starts` must be a Shape, a list of Shapes, or rows of (x, y) or (x, y, z)."  # english
    try:
        rows = np.atleast_2d(numbers("starts", given))
    except InputError:
        raise InputError(wanted) from None
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not len(rows):
        raise InputError(wanted)
    if (faulty := ~np.isfinite(rows[:, :2]).all(axis=1) | np.isinf(rows).any(axis=1)).any():
        number = faulty.argmax()
        raise InputError(f"`starts`: start {number} is at {rows[number].tolist()}. Give finite numbers.")  # english
    vertices, each = np.full((len(rows), 3), np.nan), np.ones(len(rows), np.int64)
    vertices[:, : rows.shape[1]] = rows
    return Shapes(np.full(len(rows), POINT), each, each, vertices)


def _layers(model: Model, layer: LayerChoice | Sequence[LayerChoice], count: int, log: Messages) -> IntArray:
    if isinstance(layer, Iterable) and not isinstance(layer, str):
        codes = np.array([layer_code(f"start {number}", one) for number, one in enumerate(layer)], np.int64)
    else:
        codes = np.full(count, layer_code("starts", layer))
    if len(codes) != count:
        raise InputError(f"`layer` has {len(codes)} values. Give one, or one for each of {count} starts.")  # english
    if model.grid.section and (codes != NO_LAYER).any():
        log.warn("In a section the geometry alone picks the cells, so `layer` is not used.")  # english
        return np.full(count, NO_LAYER)
    if codes.max() > (last := model.layer_groups[-1]):
        raise InputError(f"`layer` is {codes.max()}, but the model's last is {last}. Layers count from 0.")  # english
    return codes
