"""The library's functions for solutes, heat and age."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Callable, Literal

import numpy as np

from ..arrays import ArrayLike, FloatArray
from ..io.model_file import SolvedModel
from ..log import Messages, Progress
from ..model.grid import Grid
from ..model.observations import ObservationPoint
from ..model.results import Budget
from ._results import Ages, Plume, ThermalPlume
from ._run import run_transport
from .inputs import Heat, Solute
from .prepare import MEGAWATT_HOURS, age_problem, heat_problem, monitoring, solute_problem
from .problem import ParticleVelocity, Scheme
from .solution import Frame, Solution, plume_extent

OnOutput = Callable[[float, FloatArray], None]


def solve_transport(
    solved: SolvedModel,
    solute: Solute | None = None,
    duration: float | None = None,
    *,
    observations: Sequence[ObservationPoint] = (),
    threshold: float | None = None,
    scheme: Scheme = "tvd",
    particles_per_cell: int = 9,
    particle_velocity: ParticleVelocity = "linear",
    output_times: ArrayLike | None = None,
    on_output: OnOutput | None = None,
    progress: Progress | None = None,
    gauges: Sequence[ObservationPoint] = (),
) -> Plume:
    """Carries a solute through a solved model for `duration` days, from its own sources and those of the model.

    With no duration it is that of a transient model, or else the plume is the steady one. The steps are chosen for you.

    - The `scheme` "tvd" (Leonard, 1991) conserves mass and keeps fronts sharp. "moc" (Konikow and Bredehoeft, 1978)
      keeps them sharpest, but conserves mass only roughly; it alone has particles. "upwind" and "exponential" take long
      steps, and smear fronts.
    - `threshold` is the concentration that outlines the plume; by default 1 % of the highest, or of the peak if
      only traces remain.
    - `on_output` is given the day and the concentrations at each of `output_times`: by default 0 and 20 even steps.
    - Each of `gauges` gets a curve of the concentration in the nearest reach of a stream. Each lake has one anyway.

    Raises `InputError` or `ConvergenceError`.

    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -100)]), head=12.0)
    >>> well = Well("W1", Shape.point(185, -55), pumping=100.0)
    >>> model = add_features(Model(Grid(10, 20, 10.0, 10.0), k=15.0, top=20.0, bottom=0.0), [lake, well])
    >>> flow = solve_flow(model, path="site.phreatic")
    >>> tank = Source("Tank", Shape.point(55, -55), mass_rate=50.0)
    >>> plume = solve_transport(read_model("site.phreatic"), Solute([tank], dispersivity=1.0), duration=5000)
    >>> [(curve.name, round(float(curve.values[-1]), 2)) for curve in plume.breakthrough]
    [('W1', 0.5)]
    """
    log = Messages()
    problem = solute_problem(
        solved, Solute() if solute is None else solute, log, duration, scheme, particles_per_cell=particles_per_cell,
        particle_velocity=particle_velocity,
    )  # fmt: skip
    followed = monitoring(
        solved.model, problem, log, observations, threshold, times_shown(output_times, on_output), gauges
    )
    solution = run_transport(solved, problem, followed, progress, relay(on_output))
    return as_plume(solved.model.grid, solution, followed.threshold, log)


def solve_heat(
    solved: SolvedModel,
    heat: Heat,
    duration: float | None = None,
    *,
    observations: Sequence[ObservationPoint] = (),
    threshold: float = 1.0,
    scheme: Literal["tvd", "upwind", "exponential"] = "tvd",
    output_times: ArrayLike | None = None,
    on_output: OnOutput | None = None,
    progress: Progress | None = None,
    gauges: Sequence[ObservationPoint] = (),
) -> ThermalPlume:
    """Temperatures in °C after `duration` days, by the analogy of heat with a solute (Hecht-Méndez and others, 2010).

    `threshold` is the change in kelvins that outlines the plume. The other arguments are those of `solve_transport`.
    Temperature does not change the flow.

    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -100)]), head=12.0)
    >>> back = Well("Back", Shape.point(105, -55), pumping=-100.0)
    >>> model = add_features(Model(Grid(10, 20, 10.0, 10.0), k=15.0, top=20.0, bottom=0.0), [lake, back])
    >>> flow = solve_flow(model, path="site.phreatic")
    >>> cold = solve_heat(read_model("site.phreatic"), Heat(injection_temperature=6.0, dispersivity=1.0), 365)
    >>> round(float(cold.temperature.min()), 1), round(float(cold.temperature.max()), 1)
    (6.0, 10.0)
    """
    log = Messages()
    problem, background = heat_problem(solved, heat, log, duration, scheme), heat.background_temperature
    followed = monitoring(
        solved.model, problem, log, observations, threshold, times_shown(output_times, on_output), gauges
    )
    solution = run_transport(solved, problem, followed, progress, relay(on_output, background))
    extent, surface = plume_extent(solved.model.grid, solution, followed.threshold, log), solution.surface
    return ThermalPlume(
        temperature=solution.conc + background,
        peak=solution.peak + background,
        first_arrival=solution.first_arrival,
        threshold=extent.threshold,
        area=extent.area,
        energy=extent.mass * MEGAWATT_HOURS,
        times=solution.times,
        breakthrough=solution.breakthrough(background, MEGAWATT_HOURS),
        budget=_as_energy(solution.budget),
        feature_budget=solution.feature_budget(MEGAWATT_HOURS),
        balance_error=solution.balance_error,
        notes=(*log.notes, *solution.notes),
        warnings=(*log.warnings, *solution.warnings),
        streams=surface.reaches + background if surface else np.zeros(0),
        surface_budget=_as_energy(surface.budget) if surface else None,
    )


def _as_energy(budget: Budget) -> Budget:
    return dataclasses.replace(budget, inflow=budget.inflow * MEGAWATT_HOURS, outflow=budget.outflow * MEGAWATT_HOURS)


def solve_age(
    solved: SolvedModel,
    *,
    dispersivity: ArrayLike | None = None,
    dispersivity_t: ArrayLike | None = None,
    dispersivity_v: ArrayLike | None = None,
    diffusion: ArrayLike | None = None,
    porosity: ArrayLike | None = None,
    observations: Sequence[ObservationPoint] = (),
    progress: Progress | None = None,
) -> Ages:
    """The mean time in days since the water in each cell and pumping well entered the model (Goode, 1996).

    The properties are those of a `Solute`. A transient model starts from the ages of its steady start, and gives those
    at its end. Raises `InputError` or `ConvergenceError`.

    >>> aquifer = Model(Grid(1, 20, 10.0, 10.0), 50.0, top=10.0, bottom=0.0, recharge=1e-3, unconfined=False)
    >>> model = add_features(aquifer, [FixedHead("Lake", Shape.point(195, -5), head=20.0)])
    >>> flow = solve_flow(model, path="site.phreatic")
    >>> round(float(solve_age(read_model("site.phreatic"), dispersivity=0.0).age[0, 0, 5]))  # porosity 0.25
    2500
    """
    log = Messages()
    problem = age_problem(solved, Solute((), dispersivity, dispersivity_t, dispersivity_v, diffusion, porosity), log)
    solution = run_transport(solved, problem, monitoring(solved.model, problem, log, observations), progress)
    notes, warnings = (*log.notes, *solution.notes), (*log.warnings, *solution.warnings)
    return Ages(solution.conc, solution.times, solution.breakthrough(), solution.balance_error, notes, warnings)


def times_shown(output_times: ArrayLike | None, on_output: OnOutput | None) -> ArrayLike | None:
    """The default times serve only a caller who is shown them."""
    return () if output_times is None and on_output is None else output_times


def relay(on_output: OnOutput | None, offset: float = 0.0) -> Callable[[Frame], None]:
    def on_frame(frame: Frame) -> None:
        if on_output is not None:
            on_output(frame.time, frame.conc + offset)

    return on_frame


def as_plume(grid: Grid, solution: Solution, threshold: float | None, log: Messages) -> Plume:
    extent = plume_extent(grid, solution, threshold, log)
    return Plume(
        conc=solution.conc,
        peak=solution.peak,
        first_arrival=solution.first_arrival,
        threshold=extent.threshold,
        area=extent.area,
        mass=extent.mass,
        times=solution.times,
        breakthrough=solution.breakthrough(),
        budget=solution.budget,
        feature_budget=solution.feature_budget(),
        balance_error=solution.balance_error,
        notes=(*log.notes, *solution.notes),
        warnings=(*log.warnings, *solution.warnings),
        streams=solution.surface.reaches if solution.surface else np.zeros(0),
        surface_budget=solution.surface.budget if solution.surface else None,
    )
