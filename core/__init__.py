"""Groundwater models on numpy arrays, in metres and days.

Only the names in `__all__` are public. The packages below are the plugin's own, and change between releases.
"""

import importlib
from typing import TYPE_CHECKING

_NAMES = {
    "aquifer.build": ("Layer", "build_aquifer"),
    "aquifer.refinement": ("refine_grid",),
    "calibration.estimation": ("calibrate",),
    "calibration.measurements": ("MeasuredFlow", "MeasuredGain", "MeasuredHead", "MeasuredStage"),
    "calibration.pilot_layout": ("PilotPoints",),
    "calibration.ranges": ("ParameterRange",),
    "checking.grids": ("check_grid",),
    "checking.results": ("GridCheck", "ZoneChanges"),
    "checking.zones": ("check_zones",),
    "decisions.areas": ("Area",),
    "decisions.budgets": ("area_budgets",),
    "decisions._depletion": ("map_depletion",),
    "decisions.pumping.optimise": ("optimise_pumping",),
    "decisions.pumping.problem": ("ChosenWell", "Limit"),
    "decisions.scenario": ("run_scenario",),
    "density._solve": ("solve_saltwater",),
    "ensemble._run": ("run_ensemble",),
    "errors": ("ConvergenceError", "InputError", "PhreaticError"),
    "flow.readings": (
        "feature_budget",
        "gauged_flows",
        "lake_levels",
        "observe_heads",
        "pore_velocity",
        "stream_flow",
        "well_levels",
    ),
    "flow.solve": ("solve_flow",),
    "io.model_file": ("SolvedModel", "read_model"),
    "model.boundaries": ("Barriers", "Boundary"),
    "model.features": (
        "Drain",
        "Feature",
        "FixedHead",
        "GeneralHead",
        "Inflow",
        "Lake",
        "PropertyZone",
        "River",
        "Stream",
        "Wall",
        "Well",
    ),
    "model.flow_model": ("Model",),
    "model.grid": ("Grid",),
    "model.observations": ("ObservationPoint",),
    "model.results": ("Budget", "Convergence", "Flow", "Snapshot"),
    "model.shapes": ("Shape",),
    "model.sources": ("HeatSource", "Source"),
    "model.stacks": ("RasterStack",),
    "model.surface": ("Surface",),
    "model.time": ("Schedule", "Series"),
    "model.units": ("Units",),
    "modflow.export": ("export_modflow6",),
    "modflow.importing.imported": ("ImportedModel",),
    "modflow.importing.read": ("import_modflow",),
    "placement.add": ("add_features",),
    "streambed.field_tests": ("grain_size_k", "standpipe_kv"),
    "streambed.profiles": ("BedTest",),
    "streambed.rivers": ("rivers_from_tests",),
    "streambed.terrain_levels": ("levels_from_terrain",),
    "radial.borehole": ("Borehole", "BoreholeLayer"),
    "radial.results": ("RadialFlow",),
    "radial.well": ("solve_radial_flow",),
    "tracking.particles": ("track_particles",),
    "transport._solve": ("solve_age", "solve_heat", "solve_transport"),
    "transport.inputs": ("Heat", "Solute"),
    "zones._protection": ("delineate_zones",),
    "zones.zone": ("ProtectionZones", "Zone", "ZoneRule"),
}
__all__ = sorted(name for names in _NAMES.values() for name in names)

if TYPE_CHECKING:
    from .aquifer.build import Layer, build_aquifer
    from .aquifer.refinement import refine_grid
    from .calibration.estimation import calibrate
    from .calibration.measurements import MeasuredFlow, MeasuredGain, MeasuredHead, MeasuredStage
    from .calibration.pilot_layout import PilotPoints
    from .calibration.ranges import ParameterRange
    from .checking.grids import check_grid
    from .checking.results import GridCheck, ZoneChanges
    from .checking.zones import check_zones
    from .decisions._depletion import map_depletion
    from .decisions.areas import Area
    from .decisions.budgets import area_budgets
    from .decisions.pumping.optimise import optimise_pumping
    from .decisions.pumping.problem import ChosenWell, Limit
    from .decisions.scenario import run_scenario
    from .density._solve import solve_saltwater
    from .ensemble._run import run_ensemble
    from .errors import ConvergenceError, InputError, PhreaticError
    from .flow.readings import (
        feature_budget,
        gauged_flows,
        lake_levels,
        observe_heads,
        pore_velocity,
        stream_flow,
        well_levels,
    )
    from .flow.solve import solve_flow
    from .io.model_file import SolvedModel, read_model
    from .model.boundaries import Barriers, Boundary
    from .model.features import (
        Drain,
        Feature,
        FixedHead,
        GeneralHead,
        Inflow,
        Lake,
        PropertyZone,
        River,
        Stream,
        Wall,
        Well,
    )
    from .model.flow_model import Model
    from .model.grid import Grid
    from .model.observations import ObservationPoint
    from .model.results import Budget, Convergence, Flow, Snapshot
    from .model.shapes import Shape
    from .model.sources import HeatSource, Source
    from .model.stacks import RasterStack
    from .model.surface import Surface
    from .model.time import Schedule, Series
    from .model.units import Units
    from .modflow.export import export_modflow6
    from .modflow.importing.imported import ImportedModel
    from .modflow.importing.read import import_modflow
    from .placement.add import add_features
    from .radial.borehole import Borehole, BoreholeLayer
    from .radial.results import RadialFlow
    from .radial.well import solve_radial_flow
    from .streambed.field_tests import grain_size_k, standpipe_kv
    from .streambed.profiles import BedTest
    from .streambed.rivers import rivers_from_tests
    from .streambed.terrain_levels import levels_from_terrain
    from .tracking.particles import track_particles
    from .transport._solve import solve_age, solve_heat, solve_transport
    from .transport.inputs import Heat, Solute
    from .zones._protection import delineate_zones
    from .zones.zone import ProtectionZones, Zone, ZoneRule
else:

    def __getattr__(name: str) -> object:
        """Names load on first use, as the dialogs need parts of this package while QGIS starts, but not numpy."""
        for module, names in _NAMES.items():
            if name in names:
                found = globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")  # english


def __dir__() -> list[str]:
    return list(__all__)
