"""Links the reaches and the lakes, and brings each inflow to its reach. Outside the model water is only passed on."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...language import tr
from ...log import Log
from ...model.surface_water import Links, Rates
from ...model.time import Series
from ...ranks import serious
from ._network import Network, diverts, has_rate
from ._reaches import ReachPlacer


class _Feed(NamedTuple):
    """A `share` of what leaves a `node`, or else the diversion of the feature `diverter`."""

    node: int
    share: float = 1.0
    diverter: int = -1


class _Inflow(NamedTuple):
    row: int
    share: float = 1.0


class Routes:
    """`conc` is that of each feature's inflow, or of the inflow that reaches it from outside the model."""

    def __init__(self, network: Network, placer: ReachPlacer, series: list[Series], log: Log) -> None:
        """`series` gains the parts of those that are shared out beyond the model."""
        self._network, self._placer, self._table, self._series, self._log = network, placer, network.table, series, log
        self._count, self._diverts = len(placer.row), diverts(network.table)
        self._links: list[tuple[_Feed, int]] = []
        self._feeds: dict[int, list[_Feed]] = defaultdict(list)
        self._inflows: dict[int, list[_Inflow]] = defaultdict(list)  # by junction
        self._arrived: list[tuple[int, _Inflow]] = []  # with its reach
        self._parted: set[int] = set()
        self._equal: list[tuple[int, FloatArray]] = []
        self._entries: list[tuple[int, FloatArray]] = []
        self._unfed = set(np.flatnonzero(has_rate(self._table, "inflow")).tolist())
        self._starts = self._heads()
        self.conc: FloatArray = np.nan_to_num(self._table.numbers["conc"])
        for junction in dict.fromkeys(one.start for one in network.stretches):
            self._pass_on(junction)
        self._tell()

    def _heads(self) -> dict[int, int]:
        """By feature, the stretch that takes its inflow: the highest of those that no other of its own flows into."""
        network = self._network
        found: dict[int, int] = {}
        for number, one in enumerate(network.stretches):
            if one.row in self._unfed and one.length:
                above = (network.stretches[at].row for at in network.entering[one.start])
                best = found.setdefault(one.row, number)
                if one.row not in above and one.vertices[0, 2] > network.stretches[best].vertices[0, 2]:
                    found[one.row] = number
        return found

    def _pass_on(self, junction: int) -> None:
        network, own = self._network, self._network.leaving[junction]
        is_lake = junction < network.lakes
        feeds, inflows = (
            ([_Feed(self._count + junction)], []) if is_lake else (self._feeds[junction], self._inflows[junction])
        )
        rows = {at: network.stretches[at].row for at in own}
        takers = self._takers(junction) if feeds or inflows else []
        self._parted.update(rows[at] for at in takers)
        by_rate = [at for at in takers if self._diverts[rows[at]]]
        shares = self._shares([at for at in own if at not in by_rate], takers)
        if len(equal := [at for at in shares if shares[at] and at not in takers]) > 1 and (feeds or inflows):
            self._equal += map(self._start, equal)
        if by_rate and not shares:
            self._log.warn(tr(
                "{layer}: no other stream goes on from {places}, so what is not diverted leaves the model there.",
                layer=self._table.label, places=network.places(map(self._start, by_rate)),
            ))  # fmt: skip
        if by_rate:
            feeds = self._gathered(feeds, inflows, by_rate[0])
        for at in own:
            if at in by_rate:
                self._carry(at, [_Feed(feeds[0].node, 0.0, rows[at])], [])
                continue
            if shares[at] < 1 and any(feed.diverter >= 0 for feed in feeds):
                raise self._cannot_divert(at)
            self._carry(
                at,
                [feed._replace(share=feed.share * shares[at]) for feed in feeds],
                [one._replace(share=one.share * shares[at]) for one in inflows],
            )

    def _takers(self, junction: int) -> list[int]:
        """A share or a diversion counts where its stream starts, and not again where that was split or has a fork."""
        network, names = self._network, self._table.names
        rows = {at: network.stretches[at].row for at in network.leaving[junction]}
        above = {names[row] for at in network.entering[junction] if network.takes[(row := network.stretches[at].row)]}
        if above and len(rows) == 1:
            return []
        return [at for at, row in rows.items() if network.takes[row] and names[row] not in above]

    def _shares(self, own: list[int], takers: list[int]) -> dict[int, float]:
        network, stretches = self._network, self._network.stretches
        shares = {at: float(self._table.numbers["share"][stretches[at].row]) for at in own if at in takers}
        if (total := sum(shares.values())) > 1 + 1e-3:
            raise InputError(tr(
                "{layer}: the shares of {places} add up to {total:g}. They are fractions, and can take 1 at most.",
                layer=self._table.label, places=network.places(map(self._start, shares)), total=total,
            ))  # fmt: skip
        rest = [at for at in own if at not in shares]
        rest = [at for at in rest if not network.is_stub(stretches[at])] or rest
        if shares and not rest and total < 1 - 1e-3:
            self._log.warn(tr(
                "{layer}: the shares of {places} add up to {total:g}, so the rest of the water leaves the model there.",
                layer=self._table.label, places=network.places(map(self._start, shares)), total=total,
            ))  # fmt: skip
        elif shares and (total > 1 or not rest):
            shares, total = {at: share / total for at, share in shares.items()}, 1.0
        return dict.fromkeys(own, 0.0) | shares | {at: (1 - total) / len(rest) for at in rest}

    def _start(self, number: int) -> tuple[int, FloatArray]:
        return self._network.stretches[number].row, self._network.stretches[number].vertices[0]

    def _gathered(self, feeds: list[_Feed], inflows: list[_Inflow], diversion: int) -> list[_Feed]:
        """A diversion draws on one node, so at a confluence the others enter the last reach of the widest stream."""
        whole = [feed for feed in feeds if feed.share == 1]
        if inflows or not whole or (len(feeds) > 1 and max(feed.node for feed in whole) >= self._count):
            raise self._cannot_divert(diversion)
        main = whole[0] if len(whole) == 1 else max(whole, key=self._rank)
        self._links += [(feed, main.node) for feed in feeds if feed is not main]
        return [main]

    def _rank(self, feed: _Feed) -> tuple[float, str]:
        row = self._placer.row[feed.node]
        return self._table.numbers["width"][row], self._table.names[row]

    def _cannot_divert(self, number: int) -> InputError:
        return InputError(tr(
            "{layer}: a diversion cannot be followed outside the model, at {places}. Cut the lines at the model's "
            "edge and give each its `Stream.inflow`, or use a `Stream.share`.",
            layer=self._table.label, places=self._network.places([self._start(number)]),
        ))  # fmt: skip

    def _carry(self, number: int, feeds: list[_Feed], inflows: list[_Inflow]) -> None:
        """Down one stretch."""
        network, placer, one = self._network, self._placer, self._network.stretches[number]
        if self._starts.get(one.row) == number:
            inflows = [*inflows, _Inflow(one.row)]
        first, stop = placer.first[number : number + 2].tolist()
        if reaches := placer.reach[first:stop].tolist():
            from_outside = placer.begin[first] > 1e-3 or network.entering[one.start] or one.start in network.from_afar
            if from_outside and not feeds:
                self._entries.append((one.row, placer.at(np.array([first]), placer.begin[[first]])[0] * placer.unit))
            self._links += [(feed, reaches[0]) for feed in feeds if feed.node != reaches[0]]
            self._links += [(_Feed(above), below) for above, below in zip(reaches, reaches[1:])]
            self._arrived += [(reaches[0], inflow) for inflow in inflows]
            feeds, inflows = [_Feed(reaches[-1])], []
        elif any(feed.diverter >= 0 for feed in feeds) and not network.leaving[one.end] and one.end >= network.lakes:
            self._parted -= {feed.diverter for feed in feeds}
        if one.end < network.lakes:
            self._links += [(feed, self._count + one.end) for feed in feeds]
        else:
            self._feeds[one.end] += feeds
            self._inflows[one.end] += inflows

    def links(self) -> Links:
        """Where there is too little water, diversions are served in the order of their names."""
        table = self._table
        found = sorted(self._links, key=lambda link: table.names[link[0].diverter] if link[0].diverter >= 0 else "")
        node, diverter, target = np.array([(f.node, f.diverter, to) for f, to in found], np.int64).reshape(-1, 3).T
        rate = np.append(np.nan_to_num(table.numbers["diversion"]), np.nan)[diverter]
        series = np.append(table.other_series["diversion_series"], -1)[diverter]
        return Links(node, target, np.array([feed.share for feed, _ in found]), Rates(rate, series))

    def inflows(self) -> Rates:
        table, value, series = self._table, np.zeros(self._count), np.full(self._count, -1)
        below = {feed.node: to for feed, to in self._links if feed.share == 1 and to < self._count}
        for first, (row, share) in self._arrived:
            reach, own = first, int(table.series[row])
            # A reach follows one series alone, so a second inflow enters the next.
            while series[reach] >= 0 or (own >= 0 and value[reach]):
                if (reach := below.get(reach, -1)) < 0:
                    raise InputError(tr(
                        "{layer}: the inflow of '{name}' enters the model in the same reach as another. Give their sum "
                        "as one series.", layer=table.label, name=table.names[row],
                    ))  # fmt: skip
            if own >= 0 and share != 1:
                self._series.append(dataclasses.replace(self._series[own], values=self._series[own].values * share))
                own = len(self._series) - 1
            series[reach] = own
            value[reach] += 0.0 if own >= 0 else share * table.numbers["inflow"][row]
            self._take_conc(row, int(self._placer.row[reach]))
        return Rates(value, series)

    def _take_conc(self, row: int, host: int) -> None:
        table = self._table
        if host in self._unfed and self.conc[host] != self.conc[row]:
            self._log.warn(tr(
                "{layer}: the inflow of '{name}' enters the model in '{other}', and takes its `Stream.conc`.",
                layer=table.label, name=table.names[row], other=table.names[host],
            ))  # fmt: skip
        elif host not in self._unfed:
            self.conc[host] = self.conc[row]
            self._unfed.add(host)

    def _repeats_inflow(self, number: int) -> bool:
        network, table = self._network, self._table
        one = network.stretches[number]
        above = [network.stretches[at].row for at in network.entering[one.start]]
        given = [(table.series[row], np.nan_to_num(table.numbers["inflow"][row])) for row in (one.row, *above)]
        return given[0] in given[1:]

    def _tell(self) -> None:
        table, network, log = self._table, self._network, self._log
        if self._equal:
            log.warn(tr(
                "{layer}: the water parts at {places}, and is shared equally. Give all but one a `Stream.share` or a "
                "`Stream.diversion`.", layer=table.label, places=network.places(self._equal),
            ))  # fmt: skip
        if self._entries:
            log.warn(tr(
                "{layer}: {places} enters the model from outside, and brings only the `Stream.inflow` that is given "
                "there or upstream.", layer=table.label, places=network.places(self._entries),
            ))  # fmt: skip
        if repeated := [self._start(at) for at in self._starts.values() if self._repeats_inflow(at)]:
            log.warn(tr(
                "{layer}: {places} has the same inflow as the line before it, and both are added. If one line was "
                "split, keep the inflow on its first part alone.", layer=table.label, places=network.places(repeated),
            ))  # fmt: skip
        if lost := self._unfed - {inflow.row for _, inflow in self._arrived}:
            log.warn(serious(tr(
                "{layer}: the inflow of {names} is not used, as it comes to no reach in the model. If it is for a "
                "lake, give it to that.", layer=table.label, names=table.quoted(np.array(sorted(lost))),
            )))  # fmt: skip
        named = {table.names[row] for row in self._parted}
        if idle := [row for row in np.flatnonzero(network.takes).tolist() if table.names[row] not in named]:
            log.warn(tr(
                "{layer}: the share or diversion of {names} is not used, as it does not start on a stream or a lake "
                "in the model.", layer=table.label, names=table.quoted(np.array(idle)),
            ))  # fmt: skip
