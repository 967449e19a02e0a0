"""The streams as a network in which all water runs downhill, whatever the grid."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import InputError
from ...language import tr
from ...log import Log
from ...model.feature_table import FeatureTable, are_on_terrain
from ...model.flow_model import Model
from ...model.sampling import box_round
from ...model.shapes import chainage
from ...model.surface_water import downstream_order
from ...model.units import LENGTH
from ...words import listing, quoted
from ..line_levels import describe_point, tell_of_z
from ._directions import Directions
from ._junctions import JOINED, Gap, Junctions, Line, Shore, Stretch

SNAP = 10.0  # m
_NOTABLE = 0.01  # m of rise


def has_rate(table: FeatureTable, field: str) -> BoolArray:
    series = table.series if field == "inflow" else table.other_series[f"{field}_series"]
    return np.asarray((series >= 0) | (np.nan_to_num(table.numbers[field]) != 0))


def diverts(table: FeatureTable) -> BoolArray:
    return np.asarray(has_rate(table, "diversion") | ~np.isnan(table.numbers["diversion"]))


class Network:
    """`stretches` are in metres, and each comes after all that flow into it. The lakes are the first junctions.

    `leaving` and `entering` have the stretches of each junction. Those that cannot reach the model are left out.
    """

    def __init__(self, table: FeatureTable, shores: Sequence[Shore], model: Model, log: Log) -> None:
        self.table, self.lakes, self._model, self._log = table, len(shores), model, log
        self.snaps: FloatArray = np.where(np.isnan(table.numbers["snap"]), SNAP, table.numbers["snap"])
        self.takes: BoolArray = diverts(table) | ~np.isnan(table.numbers["share"])
        self._box = box_round(model.grid, 0.0) * model.grid.map_unit
        self.in_lakes: list[Stretch] = []
        self.from_afar: set[int] = set()  # the junctions that stretches which are left out flow into
        self._set([])
        if lines := self._lines():
            self._set(self._directed(self._joined(Junctions(lines, shores))))
            self._set(self._clear_of_stubs())
            self._set(self._that_matter())
            self._cut_returns()
            self._set(self._in_order())
            self._make_fall()

    def _set(self, stretches: list[Stretch]) -> None:
        self.stretches = stretches
        self.leaving: dict[int, list[int]] = defaultdict(list)
        self.entering: dict[int, list[int]] = defaultdict(list)
        for number, one in enumerate(stretches):
            self.leaving[one.start].append(number)
            self.entering[one.end].append(number)

    def places(self, found: Iterable[tuple[int, FloatArray]]) -> str:
        """Names features, each with a point in metres."""
        unit = self._model.grid.map_unit
        return listing((f"'{self.table.names[row]}' ({describe_point(point / unit)})" for row, point in found), 10)

    def shown(self, metres: float) -> str:
        return LENGTH.show(round(metres, 3), self._model.units)

    def is_stub(self, one: Stretch) -> bool:
        """A line that was drawn a little beyond a junction is no branch."""
        is_loose = one.end >= self.lakes and not self.leaving[one.end]
        return bool(is_loose and one.length <= self.snaps[one.row] and len(self.leaving[one.start]) > 1)

    def _is_near(self, points: FloatArray) -> bool:
        points = points.reshape(-1, points.shape[-1])[:, :2]
        return bool((points.min(axis=0) <= self._box[1]).all() and (points.max(axis=0) >= self._box[0]).all())

    def _lines(self) -> list[Line]:
        table, unit, lines = self.table, self._model.grid.map_unit, []
        first = table.numbers["bed_top"]
        fall = np.nan_to_num(first - table.numbers["bed_top_end"])
        for row in range(len(table)):
            parts = [part * (unit, unit, 1) for part in table.shapes[row].parts]
            along = [chainage(part) for part in parts]
            before, total = 0.0, sum(one[-1] for one in along)
            for part, own in zip(parts, along):
                if own[-1] > JOINED / 100:
                    if not np.isnan(first[row]):
                        part[:, 2] = first[row] - fall[row] * (before + own) / total
                    lines.append(Line(row, part[np.diff(own, prepend=-1) > 0], self.snaps[row], self.takes[row]))
                before += own[-1]
        if from_z := [line for line in lines if np.isnan(first[line.row]) and not are_on_terrain(table)[line.row]]:
            z = np.concatenate([line.vertices[:, 2] for line in from_z])
            tell_of_z(self._log, table.label, "bed_top", (table.names[line.row] for line in from_z), z)
        return lines

    def _joined(self, junctions: Junctions) -> list[Stretch]:
        log, label = self._log, self.table.label

        def near(gaps: list[Gap]) -> list[Gap]:
            return [gap for gap in gaps if self._is_near(gap.place)]

        if closed := near(junctions.closed):
            log.note(tr(
                "{layer}: gaps of up to {gap} are closed at the ends of {places}.", layer=label,
                gap=self.shown(max(gap.width for gap in closed)), places=self.places((g.row, g.place) for g in closed),
            ))  # fmt: skip
        if apart := near(junctions.open):
            log.warn(tr(
                "{layer}: {places} starts beside another stream, and takes none of its water. If it should, give it a "
                "`Stream.share` or a `Stream.diversion`.",
                layer=label, places=self.places((gap.row, gap.place) for gap in apart),
            ))  # fmt: skip
        on_land, self.in_lakes = junctions.stretches()
        grazes = [one.start == one.end < self.lakes and one.length <= 3 * self.snaps[one.row] for one in on_land]
        self.in_lakes += [one for one, is_short in zip(on_land, grazes) if is_short]
        if through := [self.table.names[one.row] for one in self.in_lakes]:
            log.note(tr(
                "{layer}: where {names} runs through a lake, the lake takes its place.",
                layer=label, names=quoted(through),
            ))  # fmt: skip
        return [one for one, is_short in zip(on_land, grazes) if not is_short]

    def _directed(self, drawn: list[Stretch]) -> list[Stretch]:
        rings = [one for one in drawn if one.start == one.end >= self.lakes and one.length > 3 * JOINED]
        if rings := [one for one in rings if self._is_near(one.vertices)]:
            raise self._loop(rings)
        returns = [one for one in drawn if one.start == one.end < self.lakes]
        returns = [one.reversed() if one.vertices[0, 2] < one.vertices[-1, 2] else one for one in returns]
        drawn = [one for one in drawn if one.start != one.end]
        turned = Directions(drawn, self.lakes, self.takes, has_rate(self.table, "inflow")).turned()
        said = {one.row: one.vertices[0] for one, turn in zip(drawn, turned) if turn and self._is_near(one.vertices)}
        if said:
            self._log.warn(tr(
                "{layer}: as drawn, {places} would run uphill, in a loop or against the other lines, so it is turned "
                "round. Check its levels.", layer=self.table.label, places=self.places(said.items()),
            ))  # fmt: skip
        return [one.reversed() if turn else one for one, turn in zip(drawn, turned)] + returns

    def below(self, junctions: Iterable[int], lakes: int = 0) -> set[int]:
        """These junctions and all downstream, but not beyond the first `lakes`."""
        found = set(waiting := list(junctions))
        for junction in waiting:
            if junction >= lakes:
                ends = {self.stretches[number].end for number in self.leaving[junction]} - found
                found |= ends
                waiting += ends
        return found

    def _clear_of_stubs(self) -> list[Stretch]:
        """A line that ends on the tip of a stub enters the junction that this was drawn beyond."""
        stretches = list(self.stretches)
        for stub in filter(self.is_stub, self.stretches):
            for number in self.entering[stub.end]:
                one = self.stretches[number]
                if not self.is_stub(one) and one.start not in self.below([stub.start]):
                    stretches[number] = one._replace(end=stub.start)
        return stretches

    def _that_matter(self) -> list[Stretch]:
        fed = has_rate(self.table, "inflow")
        wet = self.below(one.start for one in self.stretches if fed[one.row] or self._is_near(one.vertices))
        self.from_afar = {one.end for one in self.stretches if one.start not in wet}
        return [one for one in self.stretches if one.start in wet]

    def _cut_returns(self) -> None:
        """A line that winds along a shore leaves the lake only to come back."""
        stretches, spare = list(self.stretches), 1 + max((max(one[-2:]) for one in self.stretches), default=0)
        for lake in range(self.lakes):
            for number in self.leaving[lake]:
                below = self.below([stretches[number].end], self.lakes)
                if lake in below and all(at >= self.lakes and self.leaving[at] for at in below - {lake}):
                    one = stretches[number]
                    stretches[number] = one._replace(start=spare + self.lakes + number)
                    self._log.warn(tr(
                        "{layer}: {places} leaves a lake only to return to it, which would be a loop, so it takes no "
                        "water from the lake.",
                        layer=self.table.label, places=self.places([(one.row, one.vertices[0])]),
                    ))  # fmt: skip
        self._set(stretches)

    def _in_order(self) -> list[Stretch]:
        start, end = np.array([one[-2:] for one in self.stretches], np.int64).reshape(-1, 2).T
        count = int(max(start.max(initial=0), end.max(initial=0))) + 1
        order = downstream_order(count, start, end)
        if len(order) == count:
            return [self.stretches[number] for junction in order.tolist() for number in self.leaving[junction]]
        # Upstream of any junction that is left over lies a loop.
        left = set(range(count)) - set(order.tolist())
        at, path = min(left), {}
        while at not in path:
            path[at] = next(self.stretches[one] for one in self.entering[at] if self.stretches[one].start in left)
            at = path[at].start
        raise self._loop(list(path.values())[list(path).index(at) :][::-1])

    def _loop(self, stretches: Sequence[Stretch]) -> InputError:
        return InputError(tr(
            "{layer}: water would run in a loop through {places}. Remove or reverse one of these lines, or correct "
            "its levels.", layer=self.table.label, places=self.places((one.row, one.vertices[0]) for one in stretches),
        ))  # fmt: skip

    def _make_fall(self) -> None:
        """Cuts through what rises. Below a confluence the higher bed counts, so that a deep ditch lowers no river."""
        cuts, steps = [], []
        for number, one in enumerate(self.stretches):
            above = [self.stretches[at] for at in self.entering[one.start] if one.start >= self.lakes]
            ceiling = max((z for other in above if not np.isnan(z := other.vertices[-1, 2])), default=np.inf)
            vertices, depth = _falling(one.vertices, ceiling)
            self.stretches[number] = one._replace(vertices=vertices)
            if depth.max() > _NOTABLE and one.length and self._is_near(vertices):
                cuts.append((float(depth.max()), one.row, one.vertices[depth.argmax()]))
            low = [other for other in above if other.vertices[-1, 2] < vertices[0, 2] - 10 * _NOTABLE]
            steps += [(other.row, vertices[0]) for other in low if self._is_near(vertices[0])]
        if cuts:
            cuts.sort(key=lambda cut: -cut[0])
            self._log.warn(tr(
                "{layer}: the bed of {places} rises downstream, and is lowered by up to {depth} to make it fall. "
                "Check its levels.",
                layer=self.table.label, places=self.places(cut[1:] for cut in cuts), depth=self.shown(cuts[0][0]),
            ))  # fmt: skip
        if steps:
            self._log.warn(tr(
                "{layer}: the bed of {places} ends below that of the stream that it joins. Its water is passed on, and "
                "does not back up. Check its levels.", layer=self.table.label, places=self.places(steps),
            ))  # fmt: skip


def _falling(vertices: FloatArray, ceiling: float) -> tuple[FloatArray, FloatArray]:
    """With no z above the `ceiling` or one before it, and how far each given vertex was lowered."""
    z = vertices[:, 2]
    lowest = np.minimum(np.fmin.accumulate(z), ceiling)
    depth = np.nan_to_num(z - lowest)
    if not depth.any():
        return vertices, depth
    # A cut ends between two vertices, where the bed has fallen to its level.
    before = np.flatnonzero((depth[:-1] > 1e-9) & (z[1:] < lowest[:-1] - 1e-9))
    share = depth[before] / (z[before] - z[before + 1])
    ends = vertices[before] + share[:, None] * (vertices[before + 1] - vertices[before])
    return np.insert(np.column_stack([vertices[:, :2], z - depth]), before + 1, ends, axis=0), depth
