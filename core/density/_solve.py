"""The library's function for saltwater intrusion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import ArrayLike, FloatArray
from ..io.model_file import SolvedModel
from ..log import Messages, Progress
from ..model.geometry import geometry_of
from ..model.observations import ObservationPoint
from ..model.results import Flow
from ..transport._results import Plume
from ..transport._solve import OnOutput, as_plume, relay, times_shown
from ..transport.inputs import Solute
from ..transport.prepare import monitoring, solute_problem
from ..transport.problem import ParticleVelocity, Scheme
from ._run import run_saltwater
from .interface import interface_elevation, toe_points
from .salt import DensityLaw, salt_problem


@dataclass(frozen=True, eq=False)
class Intrusion(Plume):
    """The salt as a `Plume`, and the water that carries it, at the end of a run.

    - `flow` has the heads that a piezometer full of each cell's water shows, and the budget of the water.
    - `freshwater_head` is in metres, at the middle of each cell's water, and `density` in kg/m³.
    - `velocity` is that in the pores, in m/d: east, north and up, each as (layer, row, column).
    - `interface` is a map of the elevation at which half of `conc_salt` is first met from above, or NaN.
    - `toe` has rows of (x, y) on the map, where the interface meets the model's base. In a section only x counts.
    """

    flow: Flow
    freshwater_head: FloatArray
    density: FloatArray
    velocity: FloatArray
    interface: FloatArray
    toe: FloatArray


def solve_saltwater(
    solved: SolvedModel,
    salt: Solute | None = None,
    duration: float | None = None,
    *,
    conc_salt: float = 35.0,
    density_fresh: float = 1000.0,
    density_salt: float = 1025.0,
    ghyben_herzberg: bool = False,
    sea_level: float = 0.0,
    storage: bool = True,
    observations: Sequence[ObservationPoint] = (),
    threshold: float | None = None,
    scheme: Scheme = "tvd",
    particles_per_cell: int = 9,
    particle_velocity: ParticleVelocity = "linear",
    output_times: ArrayLike | None = None,
    on_output: OnOutput | None = None,
    progress: Progress | None = None,
    gauges: Sequence[ObservationPoint] = (),
) -> Intrusion:
    """Flow and transport coupled through density, as in SEAWAT (Guo and Langevin, 2002).

    Each boundary has the level that is observed, of water with its `conc`. Density, in kg/m³, is linear from
    `density_fresh` at zero to `density_salt` at `conc_salt`. With no `duration`, in days, it is that of a transient
    model, or else the run goes on until the salt settles, and `on_output` is called only then.

    With `ghyben_herzberg` the salt starts below the depth that the model's heads above `sea_level` give. Without
    `storage` a transient model's flow follows its boundaries at once. The rest is as in `solve_transport`.

    >>> sea = FixedHead("Sea", Shape.line([(90, 0), (90, -10)]), head=0.0, conc=35.0)
    >>> land = Inflow("Land", Shape.line([(0, 0), (0, -10)]), inflow=0.02)
    >>> section = Model(Grid(5, 15, 6.0, 2.0, section=True), k=10.0, unconfined=False)
    >>> flow = solve_flow(add_features(section, [sea, land]), path="coast.phreatic")
    >>> wedge = solve_saltwater(read_model("coast.phreatic"), Solute(dispersivity=0.5))
    >>> bool(30 < wedge.toe[0, 0] < 70)
    True
    """
    log, law = Messages(), DensityLaw(conc_salt, density_fresh, density_salt)
    problem = solute_problem(
        solved, Solute() if salt is None else salt, log, duration, scheme, particles_per_cell=particles_per_cell,
        particle_velocity=particle_velocity, until_settled=True,
    )  # fmt: skip
    model, problem = solved.model, salt_problem(solved, problem, law, log, sea_level if ghyben_herzberg else None)
    followed = monitoring(model, problem, log, observations, threshold, times_shown(output_times, on_output), gauges)
    coupled = run_saltwater(solved, problem, law, followed, progress, relay(on_output), storage=storage)
    conc = coupled.salt.conc
    return Intrusion(
        **vars(as_plume(model.grid, coupled.salt, followed.threshold, log)),
        flow=coupled.flow,
        freshwater_head=coupled.freshwater_head,
        density=law.density(conc),
        velocity=coupled.velocity,
        interface=interface_elevation(geometry_of(model), conc, conc_salt / 2),
        toe=toe_points(model.grid, conc, conc_salt / 2),
    )
