"""The parameters of 'Scenario'. Those that mean the same as in 'Groundwater flow' are taken from there."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterEnum

from ...core.language import tr
from ..dialog.sections import Fields, Group, Section
from ..flow.flow_parameters import parameters_by_name
from ..framework import parameters as p
from ..framework.base import Definition

_CHANGED = {
    "FEATURE_BUDGET": "Fields: time, term, name, inflow, outflow, and change: the net inflow less that of the "
    "unchanged model [L³/T].",
    "OBSERVED": "Fields: name, layer, time, date, head, and drawdown against the unchanged model.",
    "STREAMFLOW": "As in 'Groundwater flow', with the change in each reach's flow [L³/T].",
    "LAKE_LEVELS": "As in 'Groundwater flow', with the change in each lake's stage [L].",
    "GAUGED": "As in 'Groundwater flow', with the change in the flow [L³/T], and stage_chg in the stage [L].",
    "DURATION": "By default the model's own. On a steady model it starts from its heads. 0 is steady.",
    "START_DATE": "The date of time 0, if the model has none.",
    "CELL_SIZE": "Smaller than the model's, over the same ground.",
    "RECHARGE_SERIES": "The name of a column of the time series. It replaces the model's own factors.",
    "ZONES": "Polygons with a name, properties in lower case, and optionally a layer. They cannot reshape the layers.",
}


def scenario_sections() -> list[Section]:
    shared = parameters_by_name()
    for name, text in _CHANGED.items():
        p.described(shared[name], text)

    def of_flow(names: str) -> list[Definition | Fields]:
        return [shared[key] for name in names.split() for key in (name, f"{name}_FIELDS") if key in shared]

    first = [p.model_input(), *of_flow("WELLS"), *_removal_and_factors(), *of_flow("DURATION")]
    changes = [
        Group("", first),
        Group(tr("Rivers, drains and other boundaries"), of_flow(_BOUNDARIES), folded=True),
        Group(tr("Streams and lakes"), of_flow(_SURFACE_WATER), folded=True),
        Group(tr("Barriers and zones"), of_flow("BARRIERS ZONES"), folded=True),
        Group(tr("Levels for features that have none"), [*of_flow(_LEVELS), _terrain()], folded=True),
        Group(tr("Time steps, series and storage"), [*_time(), *of_flow(_SERIES), *_storage()], folded=True),
        Group(tr("A finer grid"), of_flow("CELL_SIZE CELL_HEIGHT REFINE REFINE_CELL_SIZE GRID_CHECK"), folded=True),
    ]
    results = [
        Group("", [*_usual_outputs(), *of_flow("REPORT")]),
        Group(tr("Budgets and levels in wells"), of_flow(_BUDGETS), folded=True),
        Group(tr("Hydrographs"), of_flow("OBSERVATIONS OBSERVED"), folded=True),
        Group(tr("Streamflow and lake levels"), of_flow("STREAMFLOW LAKE_LEVELS GAUGES GAUGED"), folded=True),
        Group(tr("Heads and more maps"), [*_heads(), *of_flow(_MAPS)], folded=True),
    ]
    return [Section(tr("Changes"), changes), Section(tr("Results"), results)]


_BOUNDARIES = "RIVERS DRAINS FIXED_HEADS GENERAL_HEADS INFLOWS"  # english
_SURFACE_WATER = "STREAMS LAKES LAKE_BED_RASTER LAKE_DEPTH_RASTER LAKE_TABLE"  # english
_LEVELS = "HEAD_RASTER LEVEL_RASTER LEVEL_BELOW"  # english
_SERIES = "START_DATE TIME_SERIES INTERPOLATION RECHARGE_SERIES"  # english
_BUDGETS = "FEATURE_BUDGET BUDGET BOUNDARY_FLOWS WELL_LEVELS"  # english
_MAPS = "CONTOUR_INTERVAL WATER_TABLE VELOCITY CELLS SERIES SERIES_EVERY"  # english


def _removal_and_factors() -> list[Definition]:
    return [
        p.text(
            "REMOVE", "Remove",
            "Names of features or zones, with semicolons between them. Write wells:North to choose among namesakes.",
        ),
        p.number("PUMPING_FACTOR", "Factor on pumping", "On the model's own wells, not on new or replaced ones.", 1),
        p.number("RECHARGE_FACTOR", "Factor on recharge", "On the model's own recharge, at all times.", 1),
    ]  # fmt: skip


def _terrain() -> Definition:
    return p.rasters("TOP_RASTER", "Terrain [L]", "The depths of screens count from it. By default the cells' tops.")


def _time() -> list[Definition]:
    """They have no defaults, which would replace the model's own."""

    def choice(name: str, label: str, options: list[str]) -> Definition:
        parameter = QgsProcessingParameterEnum(name, label, options, optional=True, usesStaticStrings=True)
        return p.described(parameter, tr("By default as in the model."))

    return [
        p.number("TIME_STEPS", "Time steps", "By default as long as the model's, or 50 on a steady model.", None, 0),
        p.number("STEP_GROWTH", "Step growth", "Each step's length over that of the one before."),
        choice("TIME_SCHEME", tr("Time scheme"), ["implicit", "crank-nicolson"]),
        choice("START", tr("Start from the steady state of"), ["first", "mean"]),
    ]


def _storage() -> list[Definition]:
    return [
        p.number("SS", "Specific storage [1/L]", "In place of the model's own, in both runs.", None, 10),
        p.number("SY", "Specific yield", "In place of the model's own, in both runs.", None, 4),
    ]


def _usual_outputs() -> list[Definition]:
    return [
        p.raster_output(
            "DRAWDOWN", "Drawdown", "Against the unchanged model, at the end: positive where the head has fallen.",
            main=True,
        ),
        p.vector_output(
            "DRAWDOWN_CONTOURS", "Drawdown contours", "Fields: layer, name, drawdown.", p.LINES, usual=True
        ),
        p.number(
            "DRAWDOWN_INTERVAL", "Interval of the drawdown contours [L]",
            "By default they lie at 1, 2 and 5 times the powers of ten, and at the threshold.",
        ),
        p.number(
            "THRESHOLD", "Drawdown that matters [L]",
            "The report gives the area with this much. 0.1 m or 0.5 ft by default.",
        ),
        p.number(
            "REALISATIONS", "Realisations of the calibration",
            "For a calibrated model: 50 or more give the range of each change in the report. Each solves both models.",
            0, 0,
        ),
        p.file_output(
            "SCENARIO", "Scenario's model file", "The changed model and its heads, for the other algorithms.",
            p.MODEL_FILES, usual=True,
        ),
    ]  # fmt: skip


def _heads() -> list[Definition]:
    return [
        p.raster_output("PEAK_DRAWDOWN", "Peak drawdown", "In each cell, the largest drawdown in any step."),
        p.raster_output("HEAD", "Heads", "At the end: a band for each layer, with nodata where dry."),
        p.vector_output("CONTOURS", "Head contours", "Fields: layer, name, head.", p.LINES),
    ]
