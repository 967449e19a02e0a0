"""Times depletion maps of a million cells against the flow solve of the same model, in the processor's time."""

from __future__ import annotations

import dataclasses
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import harness  # noqa: F401
import numpy as np
import problems

from phreatic.core import Boundary, Model, map_depletion, read_model, solve_flow


def with_river(model: Model) -> Model:
    """It winds from north to south, a metre below the heads that the model has without it."""
    rows, head = np.arange(count := model.grid.rows), solve_flow(model).head
    columns = (count * (0.45 + 0.1 * np.sin(9 * rows / count))).astype(int)
    layers = np.isfinite(head[:, rows, columns]).argmax(axis=0)
    stage = head[layers, rows, columns] - 1
    river = Boundary("rivers", np.column_stack([layers, rows, columns]), stage, 100.0, stage - 2, feature=0)
    return dataclasses.replace(model, boundaries=(*model.boundaries, river))


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return statistics.median(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or ("steady", "layered", "transient"):
            model, path = with_river(getattr(problems, name)()), Path(folder) / f"{name}.phreatic"
            solve_flow(model, path=path)
            solved, flow = read_model(path), seconds(partial(solve_flow, model))
            print(f"{name}: {model.k.size:,} cells, flow {flow:.2f} s")
            for duration in (None, 100.0) if model.schedule else (None, 30.0, 3650.0):
                taken = seconds(partial(map_depletion, solved, duration=duration))
                print(f"  duration {duration}: {taken:.2f} s, or {taken / flow:.1f} flow solves", flush=True)


if __name__ == "__main__":
    main()
