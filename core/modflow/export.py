"""Writes a solved model as a MODFLOW 6 simulation, in the user's units."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Callable

import numpy as np

from ..arrays import Array, strides
from ..errors import InputError
from ..flow._anisotropy import tensor
from ..flow._network import barrier_resistances, open_conductances
from ..flow._stresses import CUTBACK_FRACTION, HeadDependentFlow, SpecifiedFlow, SpecifiedHead, StressBuilder
from ..io.model_file import SolvedModel, saved_heads
from ..language import tr
from ..model.geometry import geometry_of
from ..model.grid import spacing
from ..model.units import FLOW, LENGTH, PER_LENGTH, SPEED, TIME, Quantity
from ..words import counted
from ._syntax import block, bound_name, grid_array

_CONDUCTANCE = Quantity(2, -1)
# For each package: its type in MODFLOW, and the kinds of its columns.
_LISTS = {
    "fixed_heads": ("CHD", (LENGTH,)),
    "wells": ("WEL", (FLOW,)),
    "inflows": ("WEL", (FLOW,)),
    "rivers": ("RIV", (LENGTH, _CONDUCTANCE, LENGTH)),
    "general_heads": ("GHB", (LENGTH, _CONDUCTANCE)),
    "low_heads": ("DRN", (LENGTH, _CONDUCTANCE)),
    "drains": ("DRN", (LENGTH, _CONDUCTANCE)),
    "seepage": ("DRN", (LENGTH, _CONDUCTANCE)),
}


class Export:
    """Each time step is a stress period. `warnings` says where MODFLOW's model is not quite the same."""

    def __init__(self, solved: SolvedModel, folder: Path, progress: Callable[[float], None]) -> None:
        self._solved, self._folder, self._progress = solved, folder, progress
        self._model = model = solved.model
        self._geometry = geometry_of(model)
        self._builder = StressBuilder(model, self._geometry)
        self._steady_first = model.schedule is None or model.initial_head is None
        self._periods = [(0.0, 0.0)] * self._steady_first + list(zip(solved.times, solved.times[1:]))
        self._packages: list[tuple[str, str]] = []
        self._tilted = bool(np.any(tensor(model)[2]))
        self._held_low = np.zeros(model.shape, bool)
        self._draws_below = False
        self.warnings: list[str] = []

    def write(self) -> None:
        model = self._model
        if model.barriers is not None and (model.barriers.axis == 0).any():
            raise InputError(
                tr(
                    "MODFLOW 6 has no barriers between layers, and this section has some. Model the flat parts of "
                    "those barriers as ZONES with a low KV, and export that."
                )
            )
        self._grid()
        self._stresses()
        self._properties()
        self._barriers()
        files = block("OPTIONS", ["HEAD FILEOUT model.hds", "BUDGET FILEOUT model.cbc"])
        saved = block("PERIOD", ["SAVE HEAD LAST", "SAVE BUDGET LAST", "PRINT BUDGET LAST"], 1)
        self._package("OC", "output", files + saved)
        self._simulation()
        if model.schedule and model.schedule.crank_nicolson:
            self.warnings.append(
                tr("MODFLOW 6 steps implicitly, so its heads differ from these by its larger time error.")
            )
        if self._tilted:
            self.warnings.append(
                tr(
                    "Rotated anisotropy uses XT3D, whose heads can differ beside barriers and sharp changes in "
                    "thickness."
                )
            )

    def _in_units(self, values: Array, quantity: Quantity) -> Array:
        return values / quantity.factor(self._model.units)

    def _cell_array(self, name: str, values: Array, quantity: Quantity) -> str:
        """Inactive cells take an active one's value, so that an even property stays one number."""
        active = self._geometry.active
        self._progress(0.5)
        return grid_array(name, self._in_units(np.where(active, values, values.flat[active.argmax()]), quantity))

    def _package(self, kind: str, name: str, text: str) -> None:
        self._packages.append((kind, name))
        (self._folder / f"{name}.{kind.lower()}").write_text(text, encoding="ascii")

    def _grid(self) -> None:
        model, geometry, grid = self._model, self._geometry, self._model.grid
        surfaces = np.concatenate([geometry.top[:1], geometry.bottom])
        for upper, lower in zip(surfaces[-2::-1], surfaces[::-1]):
            np.copyto(upper, lower, where=np.isnan(upper))
        surfaces[0] = np.nan_to_num(surfaces[0])
        surfaces = self._in_units(np.fmin.accumulate(surfaces), LENGTH)
        across, along = self._in_units(np.array(spacing(grid)), LENGTH)
        west, south = self._in_units(np.array([grid.west, 0.0 if grid.section else grid.south]) * grid.map_unit, LENGTH)
        options = [f"LENGTH_UNITS {'FEET' if model.units.length == 'ft' else 'METERS'}"]
        options += [f"XORIGIN {west:.15g}", f"YORIGIN {south:.15g}"]
        data = [f"DELR\n    CONSTANT {along:.15g}", f"DELC\n    CONSTANT {across:.15g}"]
        data += [grid_array("TOP", surfaces[0]), grid_array("BOTM", surfaces[1:])]
        data += [grid_array("IDOMAIN", geometry.active.astype(int) - geometry.pinched)]
        sizes = [f"{name} {size}" for name, size in zip(("NLAY", "NROW", "NCOL"), model.shape)]
        self._package("DIS", "grid", block("OPTIONS", options) + block("DIMENSIONS", sizes) + block("GRIDDATA", data))

    def _properties(self) -> None:
        model = self._model
        convertible = (model.unconfined & ~self._held_low).astype(int)
        data = [grid_array("ICELLTYPE", convertible), self._cell_array("K", model.k, SPEED)]
        data.append(self._cell_array("K33", model.k if model.kv is None else model.kv, SPEED))
        if not model.grid.section and (model.anisotropy != 1).any():
            data.append(self._cell_array("K22", model.k * model.anisotropy, SPEED))
            data.append(self._cell_array("ANGLE1", model.anisotropy_angle, Quantity()))
        self._package("NPF", "conductivity", block("OPTIONS", ["XT3D" * self._tilted]) + block("GRIDDATA", data))
        start = saved_heads(self._solved)(0).reshape(model.shape)
        self._package("IC", "start", block("GRIDDATA", [self._cell_array("STRT", start, LENGTH)]))
        if model.schedule:
            data = [grid_array("ICONVERT", convertible), self._cell_array("SS", model.ss, PER_LENGTH)]
            text = block("GRIDDATA", [*data, self._cell_array("SY", model.sy, Quantity())])
            text += block("PERIOD", ["STEADY-STATE"], 1) * self._steady_first
            self._package("STO", "storage", text + block("PERIOD", ["TRANSIENT"], 1 + self._steady_first))

    def _barriers(self) -> None:
        model, lines = self._model, []
        resistances = barrier_resistances(model, self._geometry)
        conductances = open_conductances(model, self._geometry) if resistances else []
        for axis, resistance in resistances.items():
            cells = np.flatnonzero(resistance * conductances[axis])
            first, second = (self._places(cells + step) for step in (0, strides(model.shape)[axis]))
            # A negative value is a factor on the face's conductance, which XT3D and the plain scheme read alike.
            factors = 1 / (1 + (resistance * conductances[axis]).ravel()[cells])
            lines += [f"{a} {b} {-factor:.15g}" for a, b, factor in zip(first, second, factors)]
        if lines:
            self._package("HFB", "barriers", block("DIMENSIONS", [f"MAXHFB {len(lines)}"]) + block("PERIOD", lines, 1))

    def _places(self, cells: Array) -> list[str]:
        from_one = np.stack(np.unravel_index(cells, self._model.shape), axis=1) + 1
        return [f"{k} {i} {j}" for k, i, j in from_one.tolist()]

    def _stresses(self) -> None:
        periods: dict[str, list[str]] = {}
        last: dict[str, list[str]] = {}
        most: dict[str, int] = {}
        seen: dict[str, object] = {}
        cut_back = False
        for number, (start, end) in enumerate(self._periods, 1):
            self._progress(0.5 * number / len(self._periods))
            for term, stress in self._builder.during(start, end).items():
                cut_back = cut_back or self._was_cut_back(term, stress, end)
                if seen.get(term) is stress:
                    continue
                seen[term] = stress
                for name, lines in self._entries(term, stress).items():
                    if lines != last.get(name, []):
                        periods.setdefault(name, []).append(block("PERIOD", lines, number))
                        last[name] = lines
                        most[name] = max(most.get(name, 0), len(lines))
        for name, blocks in periods.items():
            if name in _LISTS:
                kind, options = _LISTS[name][0], ["BOUNDNAMES"]
                options += [f"AUTO_FLOW_REDUCE {CUTBACK_FRACTION}"] * (name == "wells" and self._model.unconfined)
                head = block("OPTIONS", options) + block("DIMENSIONS", [f"MAXBOUND {most[name]}"])
            else:
                kind = "RCH" if name == "recharge" else "EVT"
                head = block("OPTIONS", ["READASARRAYS", "FIXED_CELL"])
            self._package(kind, name, head + "".join(blocks))
        if count := int(self._held_low.sum()):
            self.warnings.append(
                tr(
                    "MODFLOW refuses a fixed head below an unconfined cell's bottom, so {cells} went out as confined.",
                    cells=counted(count, "such cell"),
                )
            )
        if cut_back:
            self.warnings.append(tr("Outflows other than wells were cut back in dry cells, which MODFLOW will not do."))

    def _was_cut_back(self, term: str, stress: SpecifiedHead | SpecifiedFlow | HeadDependentFlow, end: float) -> bool:
        """Whether the step to `end` took out less than was asked, by a term that MODFLOW takes in full."""
        if term == "wells" or not isinstance(stress, SpecifiedFlow) or stress.floor is None:
            return False
        budget = self._solved.flow.budget
        # A transient run's steady start has no row in the budget.
        taken = budget.outflow[budget.times == end, budget.terms.index(term)]
        asked = -np.minimum(stress.rate, 0.0).sum()
        return bool((asked - taken > 1e-9 * abs(stress.rate).sum()).any())

    def _entries(self, term: str, stress: SpecifiedHead | SpecifiedFlow | HeadDependentFlow) -> dict[str, list[str]]:
        if term in ("recharge", "evapotranspiration"):
            return {term: self._areal(stress)}
        everything = np.ones(len(stress.cells), bool)
        if isinstance(stress, SpecifiedHead):
            low = stress.head <= self._geometry.bottom.flat[stress.cells]
            self._held_low.flat[stress.cells] |= self._model.unconfined & low
        if not isinstance(stress, HeadDependentFlow):
            return {term: self._lines(term, term, stress.cells, everything, stress[1:2])}
        columns = stress.level, stress.conductance, stress.low
        if term != "general_heads":
            return {term: self._lines(term, term, stress.cells, everything, columns)}
        drains = np.isfinite(stress.low)
        return {
            name: self._lines(name, term, stress.cells, chosen, columns)
            for name, chosen in ((term, ~drains), ("low_heads", drains))
        }

    def _lines(self, package: str, term: str, cells: Array, chosen: Array, columns: Iterable[Array]) -> list[str]:
        names = [term] * len(cells)
        if placed := self._builder.placed.get(term):
            safe = [*map(bound_name, placed.boundary.names)]
            names = [safe[feature] for feature in placed.boundary.feature[placed.entries]]
        # MODFLOW wants a river's bed, and rejects a level that rounding has put under its cell's bottom.
        values = [
            self._in_units(np.maximum(column, -1e20), kind).tolist()
            for column, kind in zip(columns, _LISTS[package][1])
        ]
        rows = zip(self._places(cells), names, chosen, *values)
        return [" ".join([place, *(f"{value:.15g}" for value in row), name]) for place, name, use, *row in rows if use]

    def _areal(self, stress: SpecifiedHead | SpecifiedFlow | HeadDependentFlow) -> list[str]:
        layer, place = np.divmod(stress.cells, self._model.top.size)
        area = np.prod(spacing(self._model.grid))

        def spread(name: str, values: Array, rest: float = 0) -> str:
            whole = np.full(self._model.top.shape, rest, values.dtype)
            whole.flat[place] = values
            return grid_array(name, whole)

        if not isinstance(stress, HeadDependentFlow):
            return [spread("IRCH", layer + 1, 1), spread("RECHARGE", self._in_units(stress[1] / area, SPEED))]
        depth = stress.high - stress.low
        self._draws_below = bool((stress.low < np.fmin.reduce(self._geometry.bottom).flat[place]).any())
        return [
            spread("IEVT", layer + 1, 1),
            spread("SURFACE", self._in_units(stress.high, LENGTH)),
            spread("RATE", self._in_units(stress.conductance * depth / area, SPEED)),
            spread("DEPTH", self._in_units(depth, LENGTH), 1),
        ]

    def _solver(self) -> str:
        through = self._in_units(max(self._solved.flow.budget.inflow.sum(axis=1).max(), 1e-6), FLOW)
        symmetric = not (self._model.unconfined or self._tilted)
        options = ["PRINT_OPTION SUMMARY", f"COMPLEXITY {'SIMPLE' if symmetric else 'COMPLEX'}"]
        outer = ["OUTER_DVCLOSE 1e-4", "OUTER_MAXIMUM 1000"]
        inner = ["INNER_MAXIMUM 500", "INNER_DVCLOSE 1e-7", f"INNER_RCLOSE {1e-6 * through:.3g}"]
        inner.append(f"LINEAR_ACCELERATION {'CG' if symmetric else 'BICGSTAB'}")
        return block("OPTIONS", options) + block("NONLINEAR", outer) + block("LINEAR", inner)

    def _simulation(self) -> None:
        model, schedule = self._model, self._model.schedule
        lengths = [self._in_units(end - start, TIME) for start, end in self._periods] if schedule else [1.0]
        dated = [f"START_DATE_TIME {schedule.start_date}"] if schedule and schedule.start_date else []
        # Under-relaxation keeps heads above the model's bottom, and so cannot reach a level below it.
        newton = "NEWTON" if self._held_low.any() or self._draws_below else "NEWTON UNDER_RELAXATION"
        files = {
            "mfsim.nam": block("TIMING", ["TDIS6 time.tdis"])
            + block("MODELS", ["GWF6 model.nam model"])
            + block("EXCHANGES", [])
            + block("SOLUTIONGROUP", ["IMS6 solver.ims model"], 1),
            "time.tdis": block("OPTIONS", [f"TIME_UNITS {model.units.time.upper()}", *dated])
            + block("DIMENSIONS", [f"NPER {len(lengths)}"])
            + block("PERIODDATA", [f"{length:.15g} 1 1.0" for length in lengths]),
            "solver.ims": self._solver(),
            "model.nam": block("OPTIONS", ["SAVE_FLOWS", newton * model.unconfined])
            + block("PACKAGES", [f"{kind}6 {name}.{kind.lower()} {name[:16]}" for kind, name in self._packages]),
        }
        for name, text in files.items():
            (self._folder / name).write_text(text, encoding="ascii")
