"""Times the best rates of 20 wells within 50 limits on 100,000 cells, in CPU time, against a forward solve."""

from __future__ import annotations

import dataclasses
import tempfile
import time
from pathlib import Path

import harness  # noqa: F401
import numpy as np
import problems

from phreatic.core import ChosenWell, Limit, ObservationPoint, Shape, Well, optimise_pumping, read_model, solve_flow

WELLS, LIMITS = 20, 50


def main() -> None:
    confined, rng = problems.steady(0.3165), np.random.default_rng(0)
    grid = confined.grid
    places = [
        Shape.point(*one) for one in np.array([grid.west, grid.south]) + rng.uniform(1000, 9000, (WELLS + LIMITS, 2))
    ]
    wells = [ChosenWell(Well(f"W{n}", place), max_pumping=5000) for n, place in enumerate(places[:WELLS])]
    limits = [Limit(ObservationPoint(f"P{n}", place), "drawdown", high=5.0) for n, place in enumerate(places[WELLS:])]
    for title, model in (
        ("confined", confined),
        ("unconfined", dataclasses.replace(confined, top=60.0, unconfined=True)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            solve_flow(model, path=Path(folder, "model.phreatic"))
            solved = read_model(Path(folder, "model.phreatic"))
            optimise_pumping(solved, wells[:1], limits[:1])  # loads the compiled code
            began = time.process_time()
            solve_flow(model)
            between = time.process_time()
            best = optimise_pumping(solved, wells, limits)
            forward, seconds = between - began, time.process_time() - between
        print(f"{title}: {model.k.size:,} cells, {WELLS} wells, {LIMITS} limits, {best.total:,.0f} m³/d")
        print(f"  a forward solve {forward:.2f} s; the search {seconds:.1f} s in {best.runs} runs")


if __name__ == "__main__":
    main()
