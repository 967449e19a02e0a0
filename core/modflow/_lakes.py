"""Lakes as LAK.

A vertical connection of LAK covers its whole cell, lies on the cell's top, and has half the cell's resistance in
series. A horizontal one with next to no height or length has none of these limits, so each part of a bed is written
as one, and the lake's area and volume as a table.

LAK's bisection looks for a stage only below the lake's highest connection. So each lake has a last one that passes
nothing, at the top of the model's highest cell. If a lake rises above even that, LAK is allowed one Newton step in
each outer iteration, and so never bisects.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray, sum_by
from ..flow._simulation import Simulation
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import Waterways
from ..model.lake_details import ACTIVE, CONSTANT, INACTIVE
from ..model.surface_water import WETTING_DEPTH
from ..model.units import FLOW, LENGTH, SPEED, Quantity
from ._channels import Channels
from ._imported_lakes import has_ratings, outlet_lines, outlet_settings, table_rows
from ._lake_connections import LakeConnections
from ._packages import CLEARANCE, Package, PeriodBlocks, in_units, routing_options, starts_steady
from ._syntax import block, bound_name

_AREA, _VOLUME = Quantity(2, 0), Quantity(3, 0)


class LakePackage:
    """`outlets` numbers the weirs or outlets from 1. `too_low` marks the lakes that fall below all their cells."""

    def __init__(self, flow: Simulation, waterways: Waterways, channels: Channels) -> None:
        self._model, self._waterways, self._channels = flow.model, waterways, channels
        self._boundary, self._start = flow.builder.placed["lakes"].boundary, flow.lake_stages[0]
        self._lake = waterways.node_of[waterways.reaches :] - waterways.reaches
        self._top, self._area = waterways.beds.top[waterways.reaches :], waterways.beds.area[waterways.reaches :]
        self._details, self._connections = waterways.water.lakes.details, LakeConnections(flow, waterways)
        self.cells, self._overtops = self._connections.cells, False
        self._lowest = np.full(len(self._start), np.inf)
        np.minimum.at(self._lowest, self._lake, self._connections.base)
        self.too_low = np.zeros(len(self._start), bool)
        self.outlets = {lake: number for number, lake in enumerate(np.flatnonzero(waterways.nodes.weir).tolist(), 1)}
        self.outlets.update({outlet: outlet + 1 for outlet in range(waterways.outlets)})
        self.sets_outflows = self._details is not None and has_ratings(self._details.outlets)
        self._periods, self._volumes, self._before = PeriodBlocks(), waterways.volumes(self._start), self._start
        self.was_held = self.lends_rain = False

    def add(self, period: int, days: float, water: SurfaceWaterState, head: FloatArray) -> FloatArray:
        """Returns what each of the `cells` must get from a well, because its part of the bed lies outside it."""
        model, supply, first = self._model, water.supply, self._waterways.reaches
        stages = water.nodes.stage[first:]
        self.too_low |= stages < self._lowest - 3 * CLEARANCE
        self._overtops |= bool(stages.max() > self._connections.summit - WETTING_DEPTH)
        missing = self._connections.missing(water, head)
        inflow = (
            water.nodes.supplied[first:] - sum_by(self._lake, missing, len(stages)) + self._over_sills(stages, days)
        )
        lent = self._lent(water, days)
        rain, evaporation = (in_units(model, rate, SPEED) for rate in (supply.precipitation, supply.evaporation))
        rates = {
            "RAINFALL": np.maximum(rain, 0.0) - np.minimum(evaporation, 0.0),
            "EVAPORATION": np.maximum(evaporation, 0.0) - np.minimum(rain, 0.0),
            "INFLOW": in_units(model, np.maximum(inflow, 0.0) + lent, FLOW),
            "WITHDRAWAL": in_units(model, np.maximum(-inflow, 0.0) + lent, FLOW),
        }
        lines = [f"{n} {name} {rate:.15g}" for name, values in rates.items() for n, rate in enumerate(values, 1)]
        if self._details is not None and supply.lakes is not None:
            lines += outlet_settings(model, self._details.outlets, supply.lakes, water)
        self._periods.add(period, lines + self._statuses(period, water))
        return missing

    def _over_sills(self, stages: FloatArray, days: float) -> FloatArray | float:
        """What each lake has got from its sublakes since the step before, as a flow."""
        waterways, before, self._before = self._waterways, self._before, stages
        if not days or self._details is None or self._details.sills is None:
            return 0.0
        return (waterways.volumes(waterways.levelled(before)) - waterways.volumes(before)) / days

    def _lent(self, water: SurfaceWaterState, days: float) -> FloatArray:
        """LAK lets no lake leak more than it has before the step's rain. One that does gets that rain as an inflow too,
        and loses as much by a withdrawal."""
        nodes, own = water.nodes, np.s_[self._waterways.reaches :]
        held, self._volumes = np.maximum(self._volumes, nodes.volume[own]), nodes.volume[own]
        rain = np.maximum(water.supply.precipitation, 0.0) * nodes.area[own]
        if not days:
            return 0.0 * rain
        leaked = sum_by(self._lake, water.beds.exchange[own], len(rain))
        spare = nodes.received[own] + np.maximum(nodes.supplied[own], 0.0) + held / days - leaked
        lent = np.where(spare < 0.1 * rain, rain, 0.0)
        self.lends_rain |= bool(lent.any())
        return lent

    def _statuses(self, period: int, water: SurfaceWaterState) -> list[str]:
        """A lake with a stage to start from keeps it while the heads find their steady start.

        One that is all but dry is held too, since LAK cannot let a withdrawal fade and seldom converges there.
        """
        waterways, own = self._waterways, np.s_[self._waterways.reaches :]
        stages, is_cut_back = water.nodes.stage[own], (water.nodes.supplied > water.supply.inflow)[own]
        held = is_cut_back | ((stages > waterways.nodes.lowest) & (stages < waterways.nodes.lowest + WETTING_DEPTH))
        if water.supply.lakes is not None:
            held &= water.supply.lakes.status == ACTIVE
        self.was_held |= bool(held.any())
        if period == 1 and self._model.schedule and starts_steady(self._model):
            held |= ~np.isnan(waterways.water.lakes.stage)
        status = np.zeros(len(held)) if water.supply.lakes is None else water.supply.lakes.status
        held |= status == CONSTANT
        words = np.select([status == INACTIVE, held], ["INACTIVE", "CONSTANT"], "ACTIVE")
        lines = [f"{lake} STATUS {word}" for lake, word in enumerate(words, 1)]
        levels = in_units(self._model, stages, LENGTH)
        return lines + [f"{lake + 1} STAGE {levels[lake]:.15g}" for lake in np.flatnonzero(held)]

    def packages(self) -> Iterator[Package]:
        """The tables, then LAK itself."""
        tables = [self._table(lake) for lake in range(len(self._start))]
        yield from tables
        counts, names = np.bincount(self._lake), map(bound_name, self._boundary.names)
        lakes = [
            f"{number} {stage:.15g} {count + 1} {name}"
            for number, (stage, count, name) in enumerate(
                zip(in_units(self._model, self._start, LENGTH), counts, names), 1
            )
        ]
        sizes = [f"NLAKES {len(lakes)}", f"NOUTLETS {len(self.outlets)}", f"NTABLES {len(lakes)}"]
        options = [*routing_options(self._model, "lakes"), "MOVER" if self._channels.moves else ""]
        text = block("OPTIONS", [*options, "MAXIMUM_ITERATIONS 2" if self._overtops else ""])
        text += (
            block("DIMENSIONS", sizes)
            + block("PACKAGEDATA", lakes)
            + block("CONNECTIONDATA", self._connections.lines())
        )
        text += block("TABLES", [f"{number} TAB6 FILEIN {one.file_name}" for number, one in enumerate(tables, 1)])
        yield Package("LAK", "lakes", text + (block("OUTLETS", self._weirs()) if self.outlets else ""), self._periods)

    def _weirs(self) -> list[str]:
        model, waterways = self._model, self._waterways
        if self._details is not None:
            return outlet_lines(self._details.outlets, self._channels.below)
        crest, width = (in_units(model, v, LENGTH) for v in (waterways.nodes.crest, waterways.water.lakes.outlet_width))
        below = self._channels.below
        return [
            f"{number} {lake + 1} {below.get(lake, -1) + 1} WEIR {crest[lake]:.15g} {width[lake]:.15g} 0 0"
            for lake, number in self.outlets.items()
        ]

    def _table(self, lake: int) -> Package:
        rules = self._waterways.lake_rules
        given = self._rows_of_beds(lake) if rules is None else table_rows(self._waterways, rules, lake)
        columns = zip(given.T, (LENGTH, _VOLUME, _AREA))
        rows = np.column_stack([in_units(self._model, values, quantity) for values, quantity in columns]).tolist()
        text = block("DIMENSIONS", [f"NROW {len(rows)}", "NCOL 3"])
        text += block("TABLE", [" ".join(f"{value:.15g}" for value in row) for row in rows])
        return Package("TAB", f"lake{lake + 1}", text)

    def _rows_of_beds(self, lake: int) -> FloatArray:
        own = np.flatnonzero((self._lake == lake) & (self._area > 0))
        own = own[np.argsort(self._top[own])]
        lowest, area = self._top[own[0]], self._area[own]
        rise = self._top[own] - lowest
        covered, moment = (np.append(0.0, np.cumsum(values)) for values in (area, area * rise))

        def volume(depth: FloatArray) -> FloatArray:
            under = np.searchsorted(rise, depth)
            return covered[under] * depth - moment[under]

        depths = np.unique(np.round(np.append(rise, rise + WETTING_DEPTH), 6))
        wet = np.round((volume(depths) - volume(depths - WETTING_DEPTH)) / WETTING_DEPTH, 6)
        return np.column_stack([lowest + depths, volume(depths), np.maximum.accumulate(wet)])
