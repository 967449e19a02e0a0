"""Tells the user what halving the cells did to the zones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...core import ConvergenceError, GridCheck, InputError, ProtectionZones, SolvedModel, ZoneChanges
from ...core.jobs import zones as jobs
from ...core.language import tr
from ..flow.grid_check import run_grid_check
from ..framework.run import Run
from ..worker.client import Worker


class GridChecks(NamedTuple):
    """None for a check that was not asked for, or that failed."""

    flow: GridCheck | None = None
    zones: ZoneChanges | None = None


def check_grid_of_zones(
    run: Run, worker: Worker, solved: SolvedModel, found: ProtectionZones, well_names: Sequence[str]
) -> GridChecks:
    """The given zones are still worth having if the finer ones cannot be drawn."""
    finer_path = str(run.outputs.scratch() / "finer.phreatic")
    flow = run_grid_check(run, worker, solved.model, str(solved.path), finer_path, until=60)
    if flow is None:
        return GridChecks()
    run.progress(60, tr("Tracking water back on the halved cells"))
    try:
        zones = worker.call(jobs.zone_changes, (60, 88), found, finer_path, well_names)
    except (ConvergenceError, InputError) as error:
        run.warn(tr("`grid_check` could not draw the zones on halved cells. {cause}", cause=error))
        return GridChecks(flow)
    for note in zones.notes:
        run.note(note)
    for warning in zones.warnings:
        run.warn(warning)
    run.outputs.results["GRID_ZONE_CHANGE"] = 100 * max((one.outside for one in zones.changes), default=0.0)
    return GridChecks(flow, zones)
