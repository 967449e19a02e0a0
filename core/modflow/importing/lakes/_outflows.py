"""The outlets of LAK3's lakes, which are the segments of SFR2 that they feed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....arrays import FloatArray
from ....flow._reach import wetted
from ....flow._routing import Channels
from ....language import tr
from ....model.surface_water import GIVEN_WHILE_FED, Rates
from ....model.units import FLOW, LENGTH
from .._layout import Layout
from .._loading import FloPyObject
from ..findings import Findings
from ..streams._profiles import Profiles
from ..streams._sfr2 import Sfr2
from ..streams._sfr2_file import can_be_read, tabulated_flows
from ._package import LakeOutlet, check_rows

_DEPTHS = 0.05 * np.arange(200)  # in the files' unit: those at which SFR2 tabulates an outflow
_LEAST_RATE = 1e-6  # a segment with a greater FLOW takes that


def outflows(sfr: FloPyObject, lakes: int, layout: Layout, findings: Findings) -> Iterator[LakeOutlet]:
    given = [one for one in sfr.segment_data.values() if one is not None]
    if not any((one["iupseg"] < 0).any() for one in given) or not can_be_read(sfr, layout, Findings()):
        return
    streams = Sfr2(sfr, None, layout, profiles := Profiles(), Findings()).read()
    feeders, flows = _feeders_and_flows(sfr, layout)
    check_rows(str(sfr.file_name[0]), "IUPSEG", (feeders >= lakes).any(axis=0))
    unit = LENGTH.factor(layout.units)
    for segment in np.flatnonzero((feeders >= 0).any(axis=0)).tolist():
        feeder, flow = feeders[:, segment], flows[:, segment]
        if feeder[feeder >= 0].min() < feeder.max():
            findings.refused("LAK", tr("Segment {segment} is fed by different lakes in turn.", segment=segment + 1))
            continue
        reach = int(np.searchsorted(sfr.reach_data["iseg"], segment + 1))
        own = {name: _by_step(rates, reach, layout) for name, rates in streams.values.items()}
        shapes, rating = np.unique(
            [own[name] for name in ("rule", "profile", "conveyance")], axis=1, return_inverse=True
        )
        is_given = flow > _LEAST_RATE
        is_rated = (feeder >= 0) & ~is_given & (own["rule"] != GIVEN_WHILE_FED)
        yield LakeOutlet(
            segment, int(feeder.max()), fade=unit, invert=own["top"] + streams.slope[reach] * streams.length[reach] / 2,
            rate=layout.converted(flow, FLOW) * is_given * (feeder >= 0), rating=np.where(is_rated, rating.ravel(), -1),
            ratings=tuple(_rating(shape, profiles, unit * _DEPTHS) for shape in shapes.T),
        )  # fmt: skip


def _feeders_and_flows(sfr: FloPyObject, layout: Layout) -> tuple[FloatArray, FloatArray]:
    """The lake that feeds each segment, from 0, and its FLOW in the files' units. Both are (step, segment)."""
    timeline = layout.timeline
    feeders, flows = np.zeros((2, len(timeline.first_steps), int(sfr.reach_data["iseg"].max())))
    for period in range(len(feeders)):
        feeders[period], flows[period] = feeders[period - 1], flows[period - 1]
        if not period or sfr.dataset_5[period][0] > 0:
            rows = sfr.segment_data[period]
            feeders[period, rows["nseg"] - 1], flows[period, rows["nseg"] - 1] = -rows["iupseg"] - 1, rows["flow"]
    feeders, flows = feeders[timeline.period_of], flows[timeline.period_of]
    tabulated, from_files = tabulated_flows(sfr, layout)
    flows[:, tabulated] = from_files
    return feeders, flows


def _by_step(rates: Rates, entry: int, layout: Layout) -> FloatArray:
    times, changes = layout.timeline.holds_from, rates.changes
    if changes is None or entry not in changes.entries:
        return np.full(len(times), rates.value[entry])
    rows = np.maximum(np.searchsorted(changes.times, times, side="right") - 1, 0)
    return np.asarray(changes.table[rows, changes.entries.tolist().index(entry)])


def _rating(shape: FloatArray, profiles: Profiles, depths: FloatArray) -> FloatArray:
    """Rows of (depth, flow) for a reach with this rule, profile and conveyance."""
    flows = np.zeros(len(depths))
    if shape[0] != GIVEN_WHILE_FED:
        channel = Channels(*np.append(shape, np.ones(len(Channels._fields) - 5))[:, None], *profiles.packed())  # type: ignore[call-arg]
        flows[1:] = [wetted(channel, 0, depth).flow for depth in depths[1:].tolist()]
    return np.column_stack([depths, flows])
