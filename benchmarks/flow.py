"""Times the flow benchmarks: the core, a whole qgis_process run, and MODFLOW 6 if `mf6` is on the PATH."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import problems

from phreatic.core import solve_flow


def time_core(name: str, scale: float, folder: Path) -> None:
    """Runs in a process of its own, whose peak memory is then the core's."""
    solve_flow(getattr(problems, name)(0.1))
    model = getattr(problems, name)(scale)
    seconds, flow = harness.timed(lambda: solve_flow(model))
    np.save(folder / "head.npy", flow.head)
    (folder / "core.json").write_text(json.dumps([seconds, flow.balance_error]))


def benchmark(name: str, scale: float, core_only: bool, peer_too: bool, folder: Path) -> None:
    model = getattr(problems, name)(scale)
    _, megabytes = harness.measure([sys.executable, __file__, name, "--scale", str(scale), "--child", str(folder)])
    core, balance = json.loads((folder / "core.json").read_text())
    print(
        f"{name}: {model.k.size:,} cells\n  core       {core:6.2f} s {megabytes:6.0f} MB, balance error {balance:.1e} %"
    )
    if core_only:
        return
    whole = harness.whole_run(harness.ScratchQgis(folder), "flow", **harness.flow_parameters(model, folder))
    print(f"  whole run  {whole:6.2f} s")
    if harness.HAS_PEER and peer_too:
        import modflow

        modflow.write_flow(model, folder / "mf6")
        peer, megabytes = harness.measure(["mf6"], cwd=folder / "mf6")
        gap = np.nanmax(abs(np.load(folder / "head.npy") - modflow.heads(folder / "mf6")))
        print(f"  MODFLOW 6  {peer:6.2f} s {megabytes:6.0f} MB, heads within {1000 * gap:.2f} mm")
        print(f"  the core is {peer / core:.1f} times as fast, the whole run {peer / whole:.1f} times")


def compare_graded(name: str, scale: float) -> None:
    """The processor's time for each cell, over all threads: the least of three runs, taken in turn."""
    equal = getattr(problems, name)(scale)
    models = {
        "equal cells": equal,
        "graded to 1 well": problems.graded(equal, (0.5,)),
        "graded to 25 wells": problems.graded(equal, problems.WELLS),
    }
    solve_flow(problems.graded(getattr(problems, name)(0.1), (0.5,)))
    seconds, iterations = dict.fromkeys(models, np.inf), {}
    for label, model in 3 * list(models.items()):
        began = time.process_time()
        iterations[label] = solve_flow(model).convergence.linear_iterations
        seconds[label] = min(seconds[label], time.process_time() - began)
    print(f"{name}: {equal.k.size:,} cells")
    for label, taken in seconds.items():
        each, ratio = 1e6 * taken / equal.k.size, taken / seconds["equal cells"]
        print(f"  {label:19}{each:6.2f} µs a cell, {ratio:.2f} times, {iterations[label]} iterations")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["steady", "layered", "transient"])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the rows and on the columns")
    parser.add_argument("--core-only", action="store_true")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--graded", action="store_true", help="compare with cells that differ a hundredfold")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    for name in options.names:
        if options.child:
            time_core(name, options.scale, options.child)
            continue
        if options.graded:
            compare_graded(name, options.scale)
            continue
        with tempfile.TemporaryDirectory() as folder:
            benchmark(name, options.scale, options.core_only, not options.no_peer, Path(folder))


if __name__ == "__main__":
    main()
