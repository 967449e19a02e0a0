"""Writes a solved model as a MODFLOW 6 simulation, in the user's units."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..flow._face_laws import is_standard
from ..flow._replay import Replay
from ..io.model_file import SolvedModel, check_solved, saved_heads
from ..language import tr
from ..log import Progress, part_of
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..words import counted, listing
from . import _aquifer, _simulation
from ._barrier_layers import in_exported_layers, layers_over_barriers, with_barrier_layers
from ._boundaries import StressPackages
from ._folder import filling
from ._formulation import formulation_differences
from ._packages import stress_periods
from ._surface_water import SurfaceWaterPackages


@dataclass(frozen=True)
class Export:
    """The `files` that were written. `warnings` says where MODFLOW's model is not quite the same."""

    files: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def export_modflow6(solved: SolvedModel, folder: str | os.PathLike[str], progress: Progress | None = None) -> Export:
    """Writes the input files of MODFLOW 6 (Langevin and others, 2017), in the length and time of the model's `units`.

    Each time step is a stress period, and the starting heads are the model's at time 0. The folder is made if need
    be, and files of the same names in it are replaced. After an `InputError`, an `OSError` or a stop from `progress`
    it is as it was. The result has the paths of the `files`, and `notes` and `warnings`, which say where MODFLOW's
    model is not quite the same.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> flow = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> export_modflow6(read_model("strip.phreatic"), "modflow").files[-1].name
    'mfsim.nam'
    """
    check_solved(solved)
    model, budget = solved.model, solved.flow.budget
    if model.grid.section and len(layers_over_barriers(model)):
        raise InputError(
            tr(
                "MODFLOW 6 has no barriers between layers, and this section has some. Model the flat parts of "
                "those barriers as `zones` with a low `kv`, and export that."
            )
        )
    replay = Replay(solved)
    geometry, periods, xt3d = replay.geometry, stress_periods(model, solved.times), _aquifer.needs_xt3d(model)
    start = saved_heads(solved)(0).reshape(model.shape)
    stresses = StressPackages(replay, periods, part_of(progress, 0.0, 0.5))
    convertible = geometry.convertible & ~stresses.fixed_below_bottom
    start, convertible = in_exported_layers(model, start), in_exported_layers(model, convertible, 0)
    aquifer = with_barrier_layers(model, geometry)
    layers = geometry if aquifer is model else geometry_of(aquifer)
    packages = itertools.chain(
        [_aquifer.discretization(aquifer, layers)],
        stresses.packages(),
        _aquifer.properties(aquifer, layers, start, convertible, part_of(progress, 0.5, 1.0)),
        _aquifer.barriers(aquifer, layers),
        [_simulation.OUTPUT_CONTROL],
    )
    with filling(Path(folder)) as place:
        written = []
        for package in packages:
            package.write(place)
            written.append(package._replace(text=""))  # A large model's texts would fill the memory.
        below = bool(stresses.fixed_below_bottom.any()) or stresses.evaporates_below_bottom
        below = below or not geometry.convertible[-1].all()
        newton = not is_standard(model) and (model.unconfined or stresses.boreholes is not None)
        is_plain = not (newton or xt3d or (is_standard(model) and model.perched))
        others = {
            "time.tdis": _simulation.timing(model, periods),
            "solver.ims": _simulation.solver(model, budget, symmetric=is_plain),
            "model.nam": _simulation.name_file(written, newton=newton, reaches_below_bottom=below),
            "mfsim.nam": _simulation.SIMULATION,
        }
        for name, text in others.items():
            (place / name).write_text(text, encoding="ascii")
    return Export(
        files=tuple(Path(folder, name) for name in (*(package.file_name for package in written), *others)),
        notes=tuple(_notes(aquifer, stresses)),
        warnings=(*_differences(model, stresses, xt3d=xt3d), *formulation_differences(model, geometry, solved.flow)),
    )


def _notes(model: Model, stresses: StressPackages) -> Iterator[str]:
    yield tr("Run mf6 in the folder. It writes the heads to model.hds, and the budget to model.lst.")
    if model.grid.crs and (scale := _aquifer.map_scale(model)) != 1:
        yield tr(
            "MODFLOW's coordinates are in {unit}, unlike the map's. Multiply them by {factor:.10g} to place the grid.",
            unit=model.units.length, factor=1 / scale,
        )  # fmt: skip
    if model._confining_beds:
        yield tr(
            "MODFLOW 6 has no confining beds or barriers between layers, so these are layers of their own: {numbers}. "
            "The layers below them have higher numbers than in the model.",
            numbers=listing(str(bed + 1) for bed in sorted(model._confining_beds)),
        )
    if stresses.boreholes:
        yield tr("Wells with a radius are in boreholes.maw. MODFLOW writes their levels to wells.hds.")
    if routed := stresses.surface_water:
        yield from _routing_notes(routed)
    if stresses.lakes_cover_land:
        yield tr(
            "Recharge, evapotranspiration and seepage are left out where the lakes stood in this run. If you change "
            "the model in MODFLOW, they will not follow the shore."
        )
    if stresses.shares_follow_heads:
        yield tr(
            "The rates in wells.wel are what each layer gave in this run. If you change the model in MODFLOW, they "
            "will not follow the water table."
        )


def _routing_notes(routed: SurfaceWaterPackages) -> Iterator[str]:
    if routed.streams:
        yield tr(
            "The streams are in streams.sfr. MODFLOW writes their stages to streams.stage and flows to streams.cbc."
        )
    if routed.streams and routed.streams.settings.keeps_stages:
        yield tr(
            "Reaches with a cross section, a rating or a bed that moves are SIMPLE in streams.sfr, with this run's "
            "stages and conductances. If you change the model in MODFLOW, those will not follow the flow."
        )
    if routed.has_returns:
        yield tr(
            "What movers bring from wells, drains, rivers or general heads goes out as this run's inflow of the "
            "streams and lakes. If you change the model in MODFLOW, it will not follow."
        )
    if routed.added_reaches:
        yield tr("The last reaches in streams.sfr, named junction, lie in no cell. They only split or withdraw water.")
    if routed.lakes:
        yield tr(
            "The lakes are in lakes.lak, and MODFLOW writes their stages to lakes.stage. Their beds are thin "
            "horizontal connections, since a vertical one must cover its cell's top and adds half the cell's "
            "resistance."
        )
    if routed.lakes and routed.lakes.sets_outflows:
        yield tr(
            "What the lakes give to streams is specified in lakes.lak as it was in this run. If you change the model "
            "in MODFLOW, it will not follow their stages."
        )
    if routed.lakes and routed.lakes.was_held:
        yield tr("While a lake is all but dry, lakes.lak holds it at this run's stage, as MODFLOW fails there.")
    if routed.lakes and routed.lakes.lends_rain:
        yield tr(
            "MODFLOW cannot leak rain from a lake in the step in which it falls. Where a shallow lake does, lakes.lak "
            "has that much more inflow and withdrawal, which cancel."
        )


def _routing_differences(routed: SurfaceWaterPackages) -> Iterator[str]:
    if routed.streams and routed.streams.altered.any():
        yield tr(
            "MODFLOW refuses a stream's bed below its cell's bottom, so the bed was raised in {cells}. The exchange "
            "differs there.",
            cells=counted(int(routed.streams.altered.sum()), "such cell"),
        )
    if routed.lakes and routed.lakes.too_low.any():
        yield tr("A lake falls below the bottom of all its cells. MODFLOW stops it there, so its stage differs.")


def _differences(model: Model, stresses: StressPackages, *, xt3d: bool) -> Iterator[str]:
    if count := int(stresses.fixed_below_bottom.sum()):
        yield tr(
            "MODFLOW refuses a fixed head below an unconfined cell's bottom, so {cells} went out as confined.",
            cells=counted(count, "such cell"),
        )
    if stresses.boreholes and stresses.boreholes.has_dry_confined_screen:
        yield tr(
            "A confined layer's head lies below the screen of a well with a radius. MODFLOW then lifts water from the "
            "well into that layer, so its heads differ. Make that layer unconfined, or shorten the screen."
        )
    if stresses.boreholes and stresses.boreholes.meets_fixed_head:
        yield tr("MODFLOW's budget of the aquifer leaves out what a well with a radius takes from a fixed head's cell.")
    if stresses.perches:
        yield tr(
            "MODFLOW's Newton formulation cannot perch water, so pairs of wells in perching.wel hold it up. They give "
            "this run's heads, but alter the budget, and are wrong once you change the model."
        )
    if stresses.surface_water:
        yield from _routing_differences(stresses.surface_water)
    if stresses.has_beds_outside_cells:
        yield tr(
            "Where a lake's bed lies outside its cell, or is wetted otherwise than in lakes.lak, wells in "
            "lake_beds.wel make up the difference. They give this run's heads and stages, but alter the budget, and "
            "are wrong once you change the model."
        )
    if stresses.has_low_levels:
        yield tr(
            "MODFLOW 6 refuses a level below its bed or its cell's bottom, so it is raised, and wells in "
            "low_levels.wel make up the difference. They give the same heads while their cells are wet, but alter "
            "the budget."
        )
    if stresses.was_cut_back:
        yield tr("Outflows other than wells were cut back in dry cells, which MODFLOW will not do.")
    if model.schedule and model.schedule.crank_nicolson:
        yield tr("MODFLOW 6 steps implicitly, so its heads differ from these by its larger time error.")
    if xt3d:
        yield tr("Rotated anisotropy uses XT3D, whose heads can differ beside barriers and sharp changes in thickness.")
