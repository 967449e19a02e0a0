"""How density follows the salt, where the salt starts, and all that a coupled run finds."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Log
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..model.results import Flow
from ..ranks import serious
from ..transport.prepare import checked_number, out_of_range
from ..transport.problem import TransportProblem
from ..transport.solution import Solution
from .interface import ghyben_herzberg

_DENSITIES = (900.0, 1500.0)  # kg/m³, from hot water to brine


@dataclass(frozen=True)
class DensityLaw:
    """Linear in the concentration: from `density_fresh` at zero to `density_salt` at `conc_salt`, in kg/m³."""

    conc_salt: float
    density_fresh: float
    density_salt: float

    def __post_init__(self) -> None:
        if checked_number("conc_salt", self.conc_salt) <= 0:
            raise out_of_range("conc_salt", self.conc_salt, tr("above zero"))
        for name, value in (("density_fresh", self.density_fresh), ("density_salt", self.density_salt)):
            if not _DENSITIES[0] <= checked_number(name, value) <= _DENSITIES[1]:
                raise InputError(
                    tr(
                        "{name} is {value:g}. Give it in kg/m³, as in 1000 for fresh water and 1025 for the sea.",
                        name=f"`{name}`",
                        value=value,
                    )
                )
        if self.density_salt < self.density_fresh:
            raise InputError(
                tr(
                    "`density_salt` is {salt:g}, below `density_fresh` at {fresh:g}. Swap them.",
                    salt=self.density_salt,
                    fresh=self.density_fresh,
                )
            )

    @property
    def excess(self) -> float:
        """Of the salt water's density over the fresh water's, as a share of it."""
        return self.density_salt / self.density_fresh - 1

    def density(self, conc: FloatArray) -> FloatArray:
        return self.density_fresh + (self.density_salt - self.density_fresh) * conc / self.conc_salt


@dataclass(frozen=True, eq=False)
class CoupledSolution:
    salt: Solution
    flow: Flow
    freshwater_head: FloatArray
    velocity: FloatArray
    couplings: int


def salt_problem(
    solved: SolvedModel, problem: TransportProblem, law: DensityLaw, log: Log, sea_level: float | None = None
) -> TransportProblem:
    """Given a `sea_level`, the salt starts below the Ghyben-Herzberg interface."""
    if sea_level is not None:
        if np.any(problem.initial) or not law.excess:
            raise InputError(
                tr("`ghyben_herzberg` needs different densities, and no `initial_conc`. Give one start or the other.")
            )
        sea_level = checked_number("sea_level", sea_level)
        salty = ghyben_herzberg(geometry_of(solved.model), solved.flow.head, law.excess, sea_level)
        problem = dataclasses.replace(problem, initial=law.conc_salt * salty)
    _doubt(solved.model, problem, law.conc_salt, log)
    return problem


def _doubt(model: Model, problem: TransportProblem, conc_salt: float, log: Log) -> None:
    sources = problem.sources
    given = problem.initial, *(one.conc for one in model.boundaries), sources.value[sources.held & (sources.series < 0)]
    highest = max(float(np.max(values, initial=0)) for values in given)
    if 0 < highest < conc_salt / 10 or highest > 10 * conc_salt:
        text = tr(
            "The highest concentration given is {highest:g}, but `conc_salt` is {salt:g}. Check their unit.",
            highest=highest,
            salt=conc_salt,
        )
        log.warn(serious(text))
    if (layers := model.shape[0]) < 4:
        text = tr("With {count} layer(s) the model cannot show a wedge. Use sublayers, or a section.", count=layers)
        log.warn(serious(text))
    held = np.zeros(model.shape, bool)
    acts = sources.in_water(np.ones(held.size))[0]
    held.flat[sources.cells[acts & sources.held & (sources.value > 0)]] = True
    for boundary in (one for one in model.boundaries if one.kind == "fixed_heads"):
        fresh = boundary.conc[boundary.feature] == 0
        if (held[tuple(boundary.cells.T)] & fresh).any() and boundary.kind not in problem.feature_series:
            text = tr(
                "`sources` holds salt in fixed heads that have no 'conc', so their levels count as those of fresh "
                "water and push too little salt inland. If they are the sea, give them its 'conc'."
            )
            log.warn(serious(text))
