"""Times `plume`: the core, with a strong well added, a whole run, and MODFLOW 6 if `mf6` is on the PATH."""

from __future__ import annotations

import argparse
import dataclasses
import tempfile
from pathlib import Path

import harness
import numpy as np
import problems

from phreatic.core import Boundary, Model, read_model, solve_flow
from phreatic.core.arrays import FloatArray
from phreatic.core.transport._run import run_transport
from phreatic.core.transport.problem import TransportProblem
from phreatic.core.transport.solution import Solution

DAYS, DISPERSIVITIES = 3650.0, (5.0, 0.5)


def time_core(model: Model, start: FloatArray, path: Path) -> tuple[float, Solution]:
    solve_flow(model, path=path)

    def carry(days: float = DAYS) -> Solution:
        problem = TransportProblem(
            days, dispersivity=DISPERSIVITIES[0], dispersivity_t=DISPERSIVITIES[1], initial=start
        )
        return run_transport(read_model(path), problem)

    carry(1.0)
    return harness.timed(carry)


def benchmark(scale: float, core_only: bool, folder: Path) -> None:
    model = problems.plume(scale)
    n = model.grid.rows
    start = np.zeros(model.shape)
    start[0, int(0.35 * n) : int(0.65 * n), int(0.1 * n) : int(0.2 * n)] = 100.0
    core, found = time_core(model, start, folder / "model.phreatic")
    print(
        f"plume: {n * n:,} cells\n  core       {core:6.2f} s, {found.steps:,} steps, "
        f"balance error {found.balance_error:.1e} %"
    )
    # The well takes as much as flows through the whole model without it, from the plume's path.
    pumped = dataclasses.replace(
        model, boundaries=(*model.boundaries, Boundary("wells", [(0, n // 2, 2 * n // 5)], 2000.0))
    )
    seconds, other = time_core(pumped, start, folder / "pumped.phreatic")
    print(f"  with a well {seconds:5.2f} s, {other.steps:,} steps: {seconds / core:.1f} times as long")
    if core_only:
        return
    whole = harness.whole_run(
        harness.ScratchQgis(folder),
        "transport",
        MODEL=folder / "model.phreatic",
        DURATION=DAYS,
        DISPERSIVITY=DISPERSIVITIES[0],
        DISPERSIVITY_T=DISPERSIVITIES[1],
        CONCENTRATION=folder / "plume.tif",
        INITIAL_CONC_RASTER=harness.write_raster(folder / "start.tif", model.grid, start),
    )
    print(f"  whole run  {whole:6.2f} s", flush=True)
    if harness.HAS_PEER:
        import modflow

        modflow.write_flow(model, folder / "mf6", save_flows=True)
        harness.measure(["mf6"], cwd=folder / "mf6")
        modflow.write_transport(model, folder / "mf6" / "gwt", start, DAYS, DISPERSIVITIES)
        peer, _ = harness.measure(["mf6"], cwd=folder / "mf6" / "gwt")
        theirs = modflow.concentrations(folder / "mf6" / "gwt")
        print(
            f"  MODFLOW 6  {peer:6.2f} s, "
            f"plumes differ by {100 * abs(found.conc - theirs).sum() / theirs.sum():.1f} % of the mass"
        )
        print(f"  the core is {peer / core:.1f} times as fast, the whole run {peer / whole:.1f} times")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the rows and on the columns")
    parser.add_argument("--core-only", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        benchmark(options.scale, options.core_only, Path(scratch))
