"""Times a fit of 100 pilot points on 100,000 cells against forward solves of the same model."""

from __future__ import annotations

import dataclasses

import harness
import numpy as np
import problems

from phreatic.core import solve_flow
from phreatic.core.calibration._fit import Calibration
from phreatic.core.calibration.groups import ParameterValues
from phreatic.core.calibration.pilots import lattice, usual_length
from phreatic.core.model.calibrated import PlacedMeasurements, PlacedPilots
from phreatic.core.model.observations import PlacedPoints

WELLS, ERROR = 150, 0.1


def main() -> None:
    start, rng = problems.steady(0.3165), np.random.default_rng(0)
    grid = start.grid
    truth = dataclasses.replace(start, k=start.k * np.exp(problems.smooth_field(grid.rows, 50, rng)))
    cells = rng.choice(start.k.size, WELLS, replace=False)
    points = np.stack([grid.x[cells % grid.columns], grid.y[cells // grid.columns]], axis=1)
    heads = solve_flow(truth).head.ravel()[cells] + rng.normal(0, ERROR, WELLS)
    places = PlacedPoints(points, cells, np.zeros(WELLS, int))
    data = PlacedMeasurements(places, (), np.arange(WELLS), np.zeros(WELLS), heads, np.full(WELLS, ERROR))
    points, layers = lattice(start, 1000.0, -1), np.full(100, -1)
    pilots, bound = PlacedPilots(points, layers, usual_length(grid, points, layers)), np.full(101, np.log(1e4))
    arguments = start, data, ParameterValues(start, "k").divided("model"), pilots, -bound, bound
    spread = np.append(np.inf, np.full(100, 0.5 * np.log(10)))

    forward, _ = harness.timed(lambda: solve_flow(start), 21)
    seconds, found = harness.timed(lambda: Calibration(*arguments, spread).run(None, lambda done: None))
    before, after = (np.sqrt(np.mean((found[name] - heads) ** 2)) for name in ("before", "computed"))
    errors = [np.std(np.log(model.k / truth.k)) for model in (start, found["model"])]
    print(f"{len(points)} pilot points, {start.k.size:,} cells, {WELLS} heads with an error of {ERROR} m")
    print(f"  a forward solve {forward:.3f} s; the fit {seconds:.2f} s, or {seconds / forward:.0f} forward solves")
    print(f"  {found['steps']} steps, settled: {found['settled']}; RMSE from {before:.2f} to {after:.2f} m")
    print(f"  error of ln K from {errors[0]:.2f} to {errors[1]:.2f}")


if __name__ == "__main__":
    main()
