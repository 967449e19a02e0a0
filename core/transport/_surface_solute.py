"""The solute in streams and lakes as a run advances: what it gives the cells, its curves, and its own budget."""

from __future__ import annotations

import numpy as np

from .._linear.coupling import Coupling
from ..arrays import BoolArray, FloatArray, IntArray, divide
from ..model.results import Budget
from ._medium import Medium
from ._mixing import Dissolved, lake_response, leak, mix, take_step
from ._surface_flow import NO_SURFACE_FLOW, SurfaceFlow
from ._surface_inputs import first_lake_conc
from ._watch import Watch, straying
from .problem import Monitoring
from .solution import SurfaceSolution

_GATHERED = 1e-4  # of all that entered on the way to the steady state: a lake that keeps more has none


class SurfaceSolute:
    """It is false, and does nothing, where there are no streams or lakes, or they carry nothing."""

    def __init__(self, medium: Medium, monitoring: Monitoring) -> None:
        self._medium, self.flow = medium, NO_SURFACE_FLOW
        waterways = medium.channels.waterways if medium.channels else None
        self._reaches, lakes = (waterways.reaches, len(waterways.nodes.lowest)) if waterways else (0, 0)
        self._node_of = waterways.node_of if waterways else np.zeros(0, np.int64)
        self.dissolved = Dissolved(*np.zeros((4, self._reaches + lakes)), *np.zeros((2, lakes)))
        self.owed = np.zeros(len(self._node_of))
        """See `Springs`."""
        self._present: FloatArray = np.zeros(self._reaches + lakes)
        self._first_conc = first_lake_conc(medium.model, medium.problem) if lakes else np.zeros(0)
        self._lake_names = medium.flow.builder.placed["lakes"].boundary.names[:lakes] if lakes else ()
        gauges = monitoring.gauges if self else None
        self._gauge_names: tuple[str, ...] = gauges.names if gauges else ()
        gauged = gauges.reaches.tolist() if gauges else []
        self._followed: IntArray = np.array([*range(self._reaches, len(self._present)), *gauged], np.int64)
        self.watch = Watch(0, None, len(self._followed))
        self.watch.follow(np.arange(len(self._followed)), self._followed, np.ones(len(self._followed)))
        self.unsettled: BoolArray = np.zeros(lakes, bool)
        self.restart()

    def __bool__(self) -> bool:
        return len(self._present) > 0

    def holds_any(self) -> bool:
        return bool(self.dissolved.mass.any())

    def restart(self) -> None:
        """Takes the lakes' present masses as the start."""
        self._first_mass, self._passed = self.dissolved.mass.copy(), np.zeros(len(self._followed))
        self._terms: dict[str, FloatArray] = {}
        self._records: list[tuple[FloatArray, FloatArray, dict[str, FloatArray]]] = []
        self.watch.restart()

    def fill_lakes(self, flow: SurfaceFlow) -> None:
        """With water of their first concentration."""
        self.dissolved.mass[:] = self._first_mass = self._first_conc * flow.mixing.volume

    def supply(self, flow: SurfaceFlow, conc: FloatArray) -> FloatArray:
        """`conc` is that of each node's own inflow. Returns values that bound all but what the aquifer gives."""
        if self.flow is NO_SURFACE_FLOW:
            self.fill_lakes(flow)
        self.flow, self.dissolved.given[:] = flow, flow.inflow * conc
        return np.concatenate([conc[flow.inflow > 0], self._first_conc, [np.inf if flow.concentrates else 0.0]])

    def look(self, c: FloatArray, time: float) -> FloatArray:
        """Each node's concentration at this moment."""
        entering = np.empty(len(self._present))
        mix(self.flow.mixing, self.dissolved._replace(entering=entering, conc=self._present), c, float(time), 0.0)
        return self._present

    def over_beds(self, beds: IntArray) -> FloatArray:
        """The concentrations at the last `look`."""
        return self._present[self._node_of[beds]]

    def conc_days(self, beds: IntArray) -> FloatArray:
        """Since the last booking."""
        return self.dissolved.conc_days[self._node_of[beds]]

    def leakage(self, c: FloatArray, time: float, days: float) -> FloatArray:
        """The mass that each cell would gain in a day of this step."""
        rate = np.zeros(len(c))
        mix(self.flow.mixing, self.dissolved, c, float(time), float(days))
        leak(self.flow.mixing, self.dissolved, 1.0, rate)
        return rate

    def take_step(self, time: float, days: float) -> None:
        """That of the last `leakage`."""
        take_step(self.flow.mixing, self.dissolved, float(time), float(days))

    def strays(self, time: float) -> bool:
        """Whether a curve needs another point."""
        return bool(self) and straying(self.watch.curves, self.dissolved.conc, float(time)) > 1

    def lake_responses(self, time: float, days: float) -> FloatArray:
        """How each lake's concentration in a step rises with the mass that enters it in a day."""
        lakes = range(len(self._first_mass))
        return np.array([lake_response(self.flow.mixing, lake, float(time), float(days))[1] for lake in lakes])

    def coupling(self, lake_responses: FloatArray, free: BoolArray) -> Coupling:
        """How `leakage` into the `free` cells follows their concentrations."""
        from scipy.sparse import csr_matrix, diags

        mixing, count, size = self.flow.mixing, len(self._present), len(free)
        gaining, losing, target = mixing.gaining, mixing.losing, mixing.link_target
        water = np.concatenate([mixing.passing[: self._reaches], divide(1.0, lake_responses)])
        source = np.repeat(np.arange(count), np.diff(mixing.first_link))
        return Coupling(
            csr_matrix((losing.flow * free[losing.cells], (losing.cells, losing.nodes)), (size, count)),
            csr_matrix((gaining.flow * free[gaining.cells], (gaining.nodes, gaining.cells)), (count, size)),
            diags(np.where(water > 0, water, 1.0)) - csr_matrix((mixing.link_flow, (target, source)), (count, count)),
            mixing.order,
            csr_matrix((count, size)),
            np.ones(count),
        )

    def book(self, days: float, cell_conc_days: FloatArray) -> None:
        """What has passed since the last booking."""
        flow, (given, _, _, conc_days, _, decayed) = self.flow, self.dissolved
        gaining, losing = flow.mixing.gaining, flow.mixing.losing
        gained = gaining.flow * cell_conc_days[gaining.cells]
        masses = {
            "inflows": np.append(days * given, -flow.withdrawn * conc_days),
            "groundwater": np.append(gained, -losing.flow * conc_days[losing.nodes]),
            "outflow": -flow.leaving * conc_days,
        }
        if self._medium.problem.carried == "heat" and len(decayed):
            masses["evaporation"] = -flow.evaporated * conc_days
        if flow.mixing.decay.any():
            masses["decay"] = -decayed
        for term, mass in masses.items():
            self._terms[term] = self._terms.get(term, 0.0) + np.array([mass[mass > 0].sum(), abs(mass[mass < 0].sum())])
        self._passed = self._passed + (flow.outflow * conc_days)[self._followed]
        conc_days[:], decayed[:] = 0.0, 0.0

    def find_unsettled(self, brought: float, days: float) -> float:
        """After the `days` to the steady state, in which the aquifer was `brought` that mass from elsewhere.

        Returns the least concentration of a lake in which solute still gathers.
        """
        mixing, mass = self.flow.mixing, abs(self.dissolved.mass)
        entered = days * abs(self.dissolved.entering[self._reaches :])
        in_all = brought + days * float(abs(self.dissolved.given).sum())
        self.unsettled = mass - (1 + 1e-9) * abs(self._first_mass) > _GATHERED * np.minimum(entered, in_all)
        self.unsettled &= mixing.decay == 0
        return float(np.min(mass / mixing.volume, where=self.unsettled, initial=np.inf))

    def _where_wet(self, c: FloatArray, time: float) -> FloatArray:
        mixing = self.flow.mixing
        has_water = mixing.volume + (time - mixing.start) * mixing.filling > 2 * mixing.least_volume
        known = np.concatenate([mixing.passing[: self._reaches] > 0, has_water & ~self.unsettled])
        return np.where(known, self.look(c, time), np.nan)

    def record(self, c: FloatArray, time: float) -> None:
        self._last = self._where_wet(c, time)
        self.watch.recorded(self.dissolved.conc if time else self._present, time)
        gain = float((self.dissolved.mass - self._first_mass).sum() + self.owed.sum())
        stored = {"storage": np.array([max(-gain, 0.0), max(gain, 0.0)])}
        self._records.append((self._last[self._followed], self._passed, {**self._terms, **stored}))

    def solution(self, times: FloatArray) -> SurfaceSolution:
        curves, passed, records = zip(*self._records)
        terms = tuple(records[-1])
        masses = np.array([[one.get(term, (0.0, 0.0)) for term in terms] for one in records])
        gained, lost = masses[-1].sum(axis=0)
        involved = max((gained + lost) / 2, abs(self._first_mass).sum(), abs(self.dissolved.mass).sum())
        return SurfaceSolution(
            reaches=self._last[: self._reaches],
            flow=self.flow.outflow[: self._reaches],
            lakes=self._lake_names,
            gauges=self._gauge_names,
            curves=np.array(curves).T,
            passed=np.array(passed).T,
            budget=Budget(times, terms, masses[..., 0], masses[..., 1]),
            balance_error=float(100 * (gained - lost) / involved) if involved else 0.0,
        )
