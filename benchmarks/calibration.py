"""Times a fit of 100 pilot points on 100,000 cells against forward solves of the same model."""

from __future__ import annotations

import dataclasses

import harness
import numpy as np
import problems

from phreatic.core import MeasuredHead, ObservationPoint, PilotPoints, Shape, calibrate, solve_flow

WELLS, ERROR = 150, 0.1


def main() -> None:
    start, rng = problems.steady(0.3165), np.random.default_rng(0)
    grid = start.grid
    truth = dataclasses.replace(start, k=start.k * np.exp(problems.smooth_field(grid.rows, 50, rng)))
    cells = rng.choice(start.k.size, WELLS, replace=False)
    points = np.stack([grid.x[cells % grid.columns], grid.y[cells // grid.columns]], axis=1)
    heads = solve_flow(truth).head.ravel()[cells] + rng.normal(0, ERROR, WELLS)
    measured = [
        MeasuredHead(ObservationPoint(f"P{number}", Shape.point(*point)), head, error=ERROR)
        for number, (point, head) in enumerate(zip(points, heads))
    ]

    forward, flow = harness.timed(lambda: solve_flow(start), 21)
    seconds, found = harness.timed(lambda: calibrate(start, measured, by="model", pilot_points=PilotPoints(1000.0)))
    before = np.sqrt(np.mean((flow.head.ravel()[cells] - heads) ** 2))
    errors = [np.std(np.log(model.k / truth.k)) for model in (start, found.solved.model)]
    pilots = len(found.pilot_points.points)
    print(f"{pilots} pilot points, {start.k.size:,} cells, {WELLS} heads with an error of {ERROR} m")
    print(f"  a forward solve {forward:.3f} s; the fit {seconds:.2f} s, or {seconds / forward:.0f} forward solves")
    print(f"  RMSE from {before:.2f} to {found.rmse:.2f} m; error of ln K from {errors[0]:.2f} to {errors[1]:.2f}")
    for warning in found.warnings:
        print(f"  {warning}")


if __name__ == "__main__":
    main()
