"""The parameters of 'Groundwater flow', in the order of its dialog."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterExtent,
)

from ..framework import parameters as p
from ..framework.base import Definition
from .field_parameters import field_parameters
from .grid_parameters import cells_output, refinement_parameters
from .level_parameters import level_parameters
from .stack_parameters import stack_parameters

# Name, label, help, decimals in the dialog.
_PROPERTIES: tuple[tuple[str, str, str, int], ...] = (
    ("TOP", "Top [L]", "The elevation of the model's top, usually the land surface.", 3),
    ("BOTTOM", "Bottom [L]", "The elevation of a layer's base.", 3),
    ("K", "Conductivity K [unit of K]", "Horizontal hydraulic conductivity.", 12),
    ("RECHARGE", "Recharge [unit of recharge]", "Enters the highest active cell. None by default.", 13),
    ("KV", "Vertical conductivity [unit of K]", "Equal to K by default.", 14),
    ("ANISOTROPY", "Anisotropy", "K across the main direction over K along it, in plan. 1 by default.", 4),
    ("ANISOTROPY_ANGLE", "Direction of K [degrees]", "Anticlockwise from east. 0 by default.", 2),
    ("POROSITY", "Effective porosity", "A fraction, for velocities and travel times. 0.25 by default.", 4),
    ("SS", "Specific storage [1/L] (default 1e-5 per m)", "Storativity over thickness.", 10),
    ("SY", "Specific yield", "The fraction that drains as the water table falls. 0.15 by default.", 4),
    ("ET_RATE", "Evapotranspiration [unit of recharge]", "With the water table at its surface. None by default.", 13),
    ("ET_DEPTH", "Extinction depth [L]", "The depth below its surface at which evapotranspiration stops.", 3),
    ("ET_SURFACE", "Surface of evapotranspiration [L]", "The elevation of its full rate. By default the top.", 3),
    ("INITIAL_HEAD", "Initial head [L]", "For a transient run. Without it the run starts from the steady state.", 3),
)
_SHOWN_DEFAULTS = {"POROSITY": 0.25, "SY": 0.15}
_USUAL = ("TOP", "TOP_RASTER", "BOTTOM", "BOTTOM_RASTER", "K", "K_RASTER", "RECHARGE", "POROSITY")
_COMMON = " Optional fields: name, layer, series, conc."


def _properties(*, usual: bool) -> Iterator[Definition]:
    for name, label, text, decimals in _PROPERTIES:
        if (name in _USUAL) == usual:
            yield p.number(name, label, text, _SHOWN_DEFAULTS.get(name), decimals)
        if (f"{name}_RASTER" in _USUAL) == usual:
            yield p.rasters(
                f"{name}_RASTER", f"{label.split(' [')[0]} from rasters",
                "Overrides the number, in its unit: one band or raster for each layer, or one for all.",
            )  # fmt: skip


def _usual() -> Iterator[Definition]:
    yield p.choice(
        "AQUIFER_TYPE", "Aquifer type", "An unconfined cell is confined while its head is above its top.",
        ["unconfined", "confined"],
    )  # fmt: skip
    yield from p.unit_parameters()
    yield from _properties(usual=True)
    yield p.features(
        "LAYERS", "Layer table", "A row for each layer from the top: name, thickness or bottom, sublayers, confined "
        "(yes or no), and any property in lower case, such as k. It overrides the numbers.", p.TABLE,
    )  # fmt: skip
    yield p.features(
        "ZONES", "Property zones", "Polygons with a name, properties in lower case, and optionally a layer. "
        "They override all else, and later features win.", p.POLYGONS,
    )  # fmt: skip
    yield p.features("DOMAIN", "Model outline", "Cells whose centres lie outside are inactive.", p.POLYGONS)
    yield p.described(
        QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
        "By default that of the bottom, top or K raster, or else of the outline.",
    )
    yield p.number("CELL_SIZE", "Cell size [map units]", "By default that of the raster that sets the grid.", None, 4)
    yield p.features("FIXED_HEADS", "Fixed heads", "Fields: head [L], and head_end on a line." + _COMMON)
    yield p.features(
        "WELLS", "Wells", "Fields: pumping (positive takes water out), and screen_top and screen_bot as "
        "elevations. With a radius [L], and perhaps a skin, a well has one water level." + _COMMON,
    )  # fmt: skip
    yield p.features(
        "RIVERS", "Rivers", "Fields: stage and bed [L], stage_end and bed_end on a line, and either cond or bed_k, "
        "bed_thick and width." + _COMMON,
    )  # fmt: skip
    yield p.number(
        "SURFACE_LEAKANCE", "Seepage at the top: leakance [1/T]",
        "Drains away water that rises above the top. 0.1 per day suits most soils.", None, 10,
    )  # fmt: skip
    yield p.number("DURATION", "Duration [T]", "Leave it empty for a steady model.")


def _rare() -> Iterator[Definition]:
    per_size = "a total on a point, per length on a line and per area on a polygon."
    yield p.features("DRAINS", "Drains", f"Fields: level [L], level_end, and cond, which is {per_size}{_COMMON}")
    yield p.features(
        "GENERAL_HEADS", "General heads", f"Fields: head [L], head_end, and cond, which is {per_size}{_COMMON}"
    )
    yield p.features("INFLOWS", "Inflows", f"Field: inflow, which is {per_size}{_COMMON}")
    yield p.features(
        "BARRIERS", "Barriers", "Field: resistance [T], the wall's thickness over its K. Optional: name, layer.",
        p.LINES, p.POLYGONS,
    )  # fmt: skip
    yield p.features(
        "OBSERVATIONS", "Observation points", "Optional fields: name, layer, screen_top [L], screen_bot [L].", p.POINTS
    )
    yield from _properties(usual=False)
    yield from level_parameters()
    yield from stack_parameters()
    yield from refinement_parameters()
    yield p.flag(
        "PERCHED", "Let water perch",
        "Water drains freely from a cell's base when the head below is under it, so that it can pond on a clay.",
    )  # fmt: skip
    yield p.choice(
        "START", "Start from the steady state of",
        "Without initial heads: the stresses at time 0, or their means over the duration.", ["first", "mean"],
    )  # fmt: skip
    yield p.number("TIME_STEPS", "Time steps", "Steps also break at the times of the series.", 50, 0)
    yield p.number("STEP_GROWTH", "Step growth", "Each step's length over that of the one before.", 1)
    yield p.choice(
        "TIME_SCHEME", "Time scheme", "Crank-Nicolson is more accurate while the heads change smoothly.",
        ["implicit", "crank-nicolson"],
    )  # fmt: skip
    yield p.described(QgsProcessingParameterDateTime("START_DATE", "Start date", optional=True), "The date of time 0.")
    yield p.features(
        "TIME_SERIES", "Time series", "A table with time (numbers or dates) and a column for each series.", p.TABLE
    )
    yield p.choice(
        "INTERPOLATION", "Between a series' times", "A value holds, or changes linearly.", ["step", "linear"]
    )
    yield p.text("RECHARGE_SERIES", "Series of factors on recharge", "The name of a column of the time series.")
    yield p.choice(
        "ORIENTATION",
        "Orientation",
        "In a section the map's y is elevation, and each row is a layer.",
        ["plan", "section"],
    )
    yield p.number("CELL_HEIGHT", "Cell height [map units]", "For oblong cells. By default the cell size.", None, 4)
    yield p.described(
        QgsProcessingParameterCrs("CRS", "Model CRS", optional=True), "By default that of the grid's source."
    )
    yield p.choice(
        "DRAWDOWN_FROM", "Drawdown against", "'auto' is the start if transient, and the model without wells if steady.",
        ["auto", "start", "no_wells"],
    )  # fmt: skip
    yield p.number("CONTOUR_INTERVAL", "Contour interval [L]", "By default a round number that suits the heads.")
    yield p.number("SERIES_EVERY", "Steps between the mesh's times", "The first and last are always kept.", 1, 0)


def _outputs() -> Iterator[Definition]:
    yield p.raster_output("HEAD", "Heads", "At the end: a band for each layer, with nodata where dry.", main=True)
    yield p.vector_output("CONTOURS", "Head contours", "Fields: layer, name, head.", p.LINES, usual=True)
    yield p.file_output(
        "MODEL", "Model file", "The model and its heads, for the other algorithms.", p.MODEL_FILES, usual=True
    )
    yield p.report_output()
    yield p.vector_output("BUDGET", "Water budget", "Fields: time, term, inflow, outflow [L³/T].", p.TABLE)
    yield p.vector_output(
        "BOUNDARY_FLOWS",
        "Boundary flows",
        "At the end, for each feature and cell: term, name, layer, row, column, and "
        "flow [L³/T], which is positive into the aquifer.",
        p.POINTS,
    )
    yield p.vector_output(
        "FEATURE_BUDGET", "Budget by feature", "Fields: time, term, name, inflow, outflow [L³/T].", p.TABLE
    )
    yield p.vector_output(
        "WELL_LEVELS", "Levels in wells",
        "Fields: name, time, pumping as delivered, and the level in a well that has a radius.", p.TABLE,
    )  # fmt: skip
    yield p.raster_output("WATER_TABLE", "Water table", "The head of the uppermost wet cell.")
    yield p.raster_output("DRAWDOWN", "Drawdown", "Positive where the head has fallen; nodata where dry.")
    yield p.raster_output(
        "VELOCITY", "Pore velocity", "In L/T: the speed in each layer, then the east, north and upward components."
    )
    yield p.vector_output("OBSERVED", "Hydrographs", "Fields: name, layer, time, date, head, drawdown.", p.POINTS)
    yield cells_output()
    yield p.file_output("SERIES", "Heads over time", "A mesh of heads and velocities.", "UGRID NetCDF (*.nc)")
    yield QgsProcessingOutputNumber("BALANCE_ERROR", "Balance error [%]")
    yield QgsProcessingOutputNumber("GRID_HEAD_CHANGE", "Check of the grid: change of 95 % of the heads [L]")
    yield QgsProcessingOutputNumber("GRID_FLOW_CHANGE", "Check of the grid: change of the larger flows [%]")


def flow_parameters() -> Iterator[Definition]:
    yield from _usual()
    yield from p.advanced(*_rare(), *field_parameters())
    yield from _outputs()
