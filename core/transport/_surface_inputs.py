"""What the `conc` of a stream or a lake stands for. Nothing here needs a compiled kernel."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, sum_by
from ..language import tr
from ..log import Log
from ..model.flow_model import Model, surface_water_of
from ..model.geometry import geometry_of
from ..model.surface_water import Reaches
from ..words import listing, quoted
from .problem import TransportProblem


def first_lake_conc(model: Model, problem: TransportProblem) -> FloatArray:
    """A lake's `conc`, unless that is 0 or is needed for its inflow. Then the lowest initial concentration under it,
    so that a background fills it and a plume does not."""
    water, beds = surface_water_of(model), next((one for one in model.boundaries if one.kind == "lakes"), None)
    if water is None or beds is None:
        return np.zeros(0)
    count, cells = len(water.lakes.stage), tuple(beds.cells.T)
    initial = np.where(geometry_of(model).active[cells], np.broadcast_to(problem.initial, model.shape)[cells], np.inf)
    lowest = np.full(count, np.inf)
    np.minimum.at(lowest, beds.feature, initial)
    conc = problem.feature_conc.get("lakes", beds.conc)[:count]
    follows = problem.feature_series.get("lakes", np.full(count, -1))[:count] >= 0
    is_own = (conc != 0) & (follows | ~water.lakes.inflow.may_be_positive())
    return np.where(is_own, conc, np.where(lowest < np.inf, lowest, 0.0))


def _adds_water(reaches: Reaches, log: Log) -> BoolArray:
    """Also says how what enters or leaves along an imported reach is taken."""
    found, given = reaches.inflow.may_be_positive(), reaches.hydraulics
    along = [one for one in (given.lateral, given.on_surface) if one.value.any() or one.changes] if given else []
    if along:
        log.note(
            tr(
                "Runoff and rain along the streams count as their inflow, and evaporation from them as a withdrawal, "
                "which takes its share of what they carry."
            )
        )
    return np.asarray(np.any([found, *(one.may_be_positive() for one in along)], axis=0))


def tell_of_surface_inputs(model: Model, problem: TransportProblem, log: Log) -> None:
    if (water := surface_water_of(model)) is None:
        return
    if water.returns is not None:
        log.warn(
            tr(
                "What movers bring from wells, drains, rivers or general heads enters a stream or lake as its own "
                "inflow does. It does not carry the solute or heat that it left the aquifer with."
            )
        )
    idle: list[str] = []
    for one in model.boundaries:
        follows = problem.feature_series.get(one.kind, np.full(len(one.names), -1)) >= 0
        if one.kind == "streams":
            given = follows | (problem.feature_conc.get(one.kind, one.conc) != 0)
            fed = sum_by(one.feature, _adds_water(water.reaches, log), len(one.names)) > 0
            with_inflow = {name for name, is_fed in zip(one.names, fed) if is_fed}
            idle += [name for name, has in zip(one.names, given) if has and name not in with_inflow]
        elif one.kind == "lakes":
            conc = first_lake_conc(model, problem)
            given = follows if problem.duration else follows | (problem.feature_conc.get(one.kind, one.conc) != 0)
            idle += [
                name for name, has, fed in zip(one.names, given, water.lakes.inflow.may_be_positive()) if has > fed
            ]
            if problem.duration and problem.carried == "solute":
                values = listing(f"'{name}' {value:g}" for name, value in zip(one.names, conc))
                log.note(tr("The lakes start at these concentrations: {values}.", values=values))
    if idle:
        log.warn(
            tr(
                "A concentration or temperature is given for the inflow of {names}, but there is no inflow, so it "
                "brings nothing. Give an 'inflow' in the flow model.",
                names=quoted(idle),
            )
        )
