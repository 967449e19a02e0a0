"""The parameters of 'Groundwater flow', in the tabs and groups of its dialog."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterExtent,
)

from ...core.language import tr
from ..dialog.sections import Fields, Group, Section
from ..framework import parameters as p
from ..framework.base import Definition
from .field_parameters import with_fields
from .grid_parameters import refinement_parameters
from .level_parameters import level_parameters
from .result_parameters import result_groups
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
_COMMON = " Optional fields: name, layer, series, conc."
_PER_SIZE = "a total on a point, per length on a line and per area on a polygon."


def flow_sections() -> list[Section]:
    return [
        Section(tr("Aquifer"), list(_aquifer())),
        Section(tr("Wells and boundaries"), list(_boundaries())),
        Section(tr("Streams and lakes"), list(_surface_water())),
        Section(tr("Grid"), list(_grid())),
        Section(tr("Time"), list(_time())),
        Section(tr("Results"), list(result_groups())),
    ]


def parameters_by_name() -> dict[str, Definition | Fields]:
    """New ones, for an algorithm that shares some. A layer's fields are under its name and "_FIELDS"."""
    entries = (entry for section in flow_sections() for group in section.groups for entry in group.entries)
    return {
        f"{one.parameters[0].dynamicLayerParameterName()}_FIELDS" if isinstance(one, Fields) else one.name(): one
        for one in entries
    }


def _properties(*names: str) -> Iterator[Definition]:
    """Each as a number and from rasters."""
    for name, label, text, decimals in (row for name in names for row in _PROPERTIES if row[0] == name):
        yield p.number(name, label, text, _SHOWN_DEFAULTS.get(name), decimals)
        yield p.rasters(
            f"{name}_RASTER", f"{label.split(' [')[0]} from rasters",
            "Overrides the number, in its unit: one band or raster for each layer, or one for all.",
        )  # fmt: skip


def _unit(name: str) -> Definition:
    return next(one for one in p.unit_parameters() if one.name() == name)


def _aquifer() -> Iterator[Group]:
    kind = p.choice(
        "AQUIFER_TYPE", "Aquifer type", "An unconfined cell is confined while its head is above its top.",
        ["unconfined", "confined"],
    )  # fmt: skip
    table = p.features(
        "LAYERS", "Layer table", "A row for each layer from the top: name, thickness or bottom, sublayers, confined "
        "(yes or no), and any property in lower case, such as k. It overrides the numbers.", p.TABLE,
    )  # fmt: skip
    zones = p.features(
        "ZONES", "Property zones", "Polygons with a name, properties in lower case, and optionally a layer. "
        "They override all else, and later features win.", p.POLYGONS,
    )  # fmt: skip
    perched = p.flag(
        "PERCHED", "Let water perch",
        "Water drains freely from a cell's base when the head below is under it, so that it can pond on a clay.",
    )  # fmt: skip
    yield Group(tr("Units"), [_unit("LENGTH_UNIT"), _unit("TIME_UNIT")])
    yield Group(tr("Layers, from the top down"), [kind, *_properties("TOP", "BOTTOM"), table])
    yield Group(tr("Properties"), [_unit("K_UNIT"), *_properties("K", "KV", "POROSITY"), zones])
    yield Group(tr("Anisotropy and perching"), [*_properties("ANISOTROPY", "ANISOTROPY_ANGLE"), perched], folded=True)


def _boundaries() -> Iterator[Group]:
    wells = p.features(
        "WELLS", "Wells", "Features, or a table with x and y. Fields: pumping (positive takes water out), and "
        "screen_top and screen_bot as elevations, or top_depth and bot_depth below the top. With a radius [L], and "
        "perhaps a skin, a well has one water level." + _COMMON,
    )  # fmt: skip
    rivers = p.features(
        "RIVERS", "Rivers", "Fields: stage, and bed or depth [L], stage_end and bed_end on a line, and either cond or "
        "bed_k, bed_thick and width. Without a stage, it comes from the terrain." + _COMMON,
    )  # fmt: skip
    heads = p.features("FIXED_HEADS", "Fixed heads", "Fields: head [L], and head_end on a line." + _COMMON)
    seepage = p.number(
        "SURFACE_LEAKANCE", "Seepage at the top: leakance [1/T]",
        "Drains away water that rises above the top. 0.1 per day suits most soils.", None, 10,
    )  # fmt: skip
    yield Group(
        "",
        [
            _unit("RATE_UNIT"),
            *with_fields(wells, "name", "pumping", "screen_top", "screen_bot"),
            *with_fields(rivers, "name", "stage", "depth", "width", "bed_k", "bed_thick"),
            *with_fields(heads, "head"),
        ],
    )
    yield Group(tr("Levels for features that have none"), list(level_parameters()))
    yield Group(tr("Recharge and seepage"), [_unit("RECHARGE_UNIT"), *_properties("RECHARGE"), seepage])
    yield Group(tr("Drains, general heads, inflows and barriers"), list(_other_boundaries()), folded=True)
    yield Group(tr("Evapotranspiration"), list(_properties("ET_RATE", "ET_DEPTH", "ET_SURFACE")), folded=True)


def _other_boundaries() -> Iterator[Definition | Fields]:
    drains = p.features("DRAINS", "Drains", f"Fields: level [L], level_end, and cond, which is {_PER_SIZE}{_COMMON}")
    heads = p.features(
        "GENERAL_HEADS", "General heads", f"Fields: head [L], head_end, and cond, which is {_PER_SIZE}{_COMMON}"
    )
    inflows = p.features("INFLOWS", "Inflows", f"Field: inflow, which is {_PER_SIZE}{_COMMON}")
    barriers = p.features(
        "BARRIERS", "Barriers", "Field: resistance [T], the wall's thickness over its K. Optional: name, layer.",
        p.LINES, p.POLYGONS,
    )  # fmt: skip
    yield from with_fields(drains, "level", "cond")
    yield from with_fields(heads, "head", "cond")
    yield from with_fields(inflows, "inflow")
    yield from with_fields(barriers, "resistance")


def _surface_water() -> Iterator[Group]:
    streams = p.features(
        "STREAMS", "Streams", "Lines that carry water downstream, and can run dry. Fields: width, bed_top and "
        "bed_top_end [L], bed_k, bed_thick, roughness, and inflow [L³/T] at the start. Without a bed_top, it comes "
        "from the terrain. Where streams part: share, or diversion [L³/T]." + _COMMON, p.LINES,
    )  # fmt: skip
    lakes = p.features(
        "LAKES", "Lakes", "Polygons whose level follows from their balance. Fields: bed_top or depth [L], bed_k, "
        "bed_thick, precipitation and evaporation in the unit of recharge, inflow [L³/T], stage to start from, and a "
        "weir's outlet_level and outlet_width [L]." + _COMMON, p.POLYGONS,
    )  # fmt: skip
    bed = p.rasters("LAKE_BED_RASTER", "Lake beds from a raster", "Elevations of the bed's top [L].")
    depth = p.rasters(
        "LAKE_DEPTH_RASTER", "Lake depths from a raster", "Depths [L] below a lake's stage, or else below the top."
    )
    table = p.features(
        "LAKE_TABLE", "Table of stage and area",
        "Fields: the lake's name, stage [L], and the area [L²] that is then under water.", p.TABLE,
    )  # fmt: skip
    yield Group("", list(with_fields(streams, "name", "width", "bed_k", "bed_thick", "snap")))
    yield Group(tr("Lakes"), list(with_fields(lakes, "name", "bed_k", "bed_thick", "precipitation", "evaporation")))
    yield Group(tr("Beds for lakes that have no bed_top"), [bed, depth, table])


def _grid() -> Iterator[Group]:
    outline = p.features(
        "DOMAIN",
        "Model outline",
        "Polygons or closed lines. Cells whose centres lie outside are inactive.",
        p.POLYGONS,
        p.LINES,
    )
    extent = p.described(
        QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
        "By default that of the bottom, top or K raster, or else of the outline.",
    )
    size = p.number("CELL_SIZE", "Cell size [map units]", "By default that of the raster that sets the grid.", None, 4)
    orientation = p.choice(
        "ORIENTATION", "Orientation", "In a section the map's y is elevation, and each row is a layer.",
        ["plan", "section"],
    )  # fmt: skip
    height = p.number("CELL_HEIGHT", "Cell height [map units]", "For oblong cells. By default the cell size.", None, 4)
    crs = p.described(
        QgsProcessingParameterCrs("CRS", "Model CRS", optional=True), "By default that of the grid's source."
    )
    yield Group(tr("Area and cells"), [outline, extent, size])
    yield Group(tr("Refining and turning"), list(refinement_parameters()))
    yield Group(tr("Sections, oblong cells and CRS"), [orientation, height, crs], folded=True)


def _time() -> Iterator[Group]:
    duration = p.number("DURATION", "Duration [T]", "Leave it empty for a steady model.")
    date = p.described(QgsProcessingParameterDateTime("START_DATE", "Start date", optional=True), "The date of time 0.")
    steps = p.number("TIME_STEPS", "Time steps", "Steps also break at the times of the series.", 50, 0)
    start = p.optional_choice(
        "START", "Start from the steady state of",
        "Without initial heads: the stresses at time 0, or their means over the duration.", ["first", "mean"],
    )  # fmt: skip
    series = p.features(
        "TIME_SERIES", "Time series", "A table with time (numbers or dates) and a column for each series.", p.TABLE
    )
    between = p.choice(
        "INTERPOLATION", "Between a series' times", "A value holds, or changes linearly.", ["step", "linear"]
    )
    factors = p.text("RECHARGE_SERIES", "Series of factors on recharge", "The name of a column of the time series.")
    growth = p.number("STEP_GROWTH", "Step growth", "Each step's length over that of the one before.", 1)
    scheme = p.choice(
        "TIME_SCHEME", "Time scheme", "Crank-Nicolson is more accurate while the heads change smoothly.",
        ["implicit", "crank-nicolson"],
    )  # fmt: skip
    yield Group(tr("Steady or transient"), [duration, date, steps, start])
    yield Group(tr("What changes over time"), [series, between, factors, *stack_parameters()])
    yield Group(tr("Storage"), list(_properties("SS", "SY")))
    yield Group(tr("Initial heads and time scheme"), [*_properties("INITIAL_HEAD"), growth, scheme], folded=True)
