"""The outputs of a solved flow model, and the parameters that go with them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qgis.core import QgsProcessingOutputNumber

from ...core.language import tr
from ..dialog.sections import Group
from ..framework import parameters as p
from ..framework.base import Definition
from .field_parameters import with_fields
from .grid_parameters import cells_output
from .surface_water_outputs import gauge_parameters, surface_water_outputs


def balance_output() -> Definition:
    return QgsProcessingOutputNumber("BALANCE_ERROR", "Balance error [%]")


def result_groups(usual: Sequence[Definition] = (), of_points: Sequence[Definition] = ()) -> Iterator[Group]:
    """With an algorithm's own `usual` outputs, and its own parameters of the observation points."""
    points = p.features(
        "OBSERVATIONS", "Observation points",
        "Points, or a table with x and y. Optional fields: name, layer, screen_top [L], screen_bot [L].", p.POINTS,
    )  # fmt: skip
    observed = p.vector_output("OBSERVED", "Hydrographs", "Fields: name, layer, time, date, head, drawdown.", p.POINTS)
    yield Group("", [*_usual_outputs(), *usual])
    yield Group(tr("Budgets and levels in wells"), list(_budgets()), folded=True)
    yield Group(tr("Hydrographs"), [*with_fields(points, "name", "layer"), *of_points, observed], folded=True)
    gauges, gauged = gauge_parameters()
    yield Group(
        tr("Streamflow and lake levels"), [*surface_water_outputs(), *with_fields(gauges, "name"), gauged], folded=True
    )
    yield Group(tr("Water table, drawdown, velocity and more maps"), list(_maps()), folded=True)


def _usual_outputs() -> Iterator[Definition]:
    yield p.raster_output("HEAD", "Heads", "At the end: a band for each layer, with nodata where dry.", main=True)
    yield p.vector_output("CONTOURS", "Head contours", "Fields: layer, name, head.", p.LINES, usual=True)
    yield p.number("CONTOUR_INTERVAL", "Contour interval [L]", "By default a round number that suits the heads.")
    yield p.file_output(
        "MODEL", "Model file", "The model and its heads, for the other algorithms.", p.MODEL_FILES, usual=True
    )
    yield p.report_output()


def _budgets() -> Iterator[Definition]:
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


def _maps() -> Iterator[Definition]:
    yield p.raster_output("WATER_TABLE", "Water table", "The head of the uppermost wet cell.")
    yield p.raster_output("DRAWDOWN", "Drawdown", "Positive where the head has fallen; nodata where dry.")
    yield p.choice(
        "DRAWDOWN_FROM", "Drawdown against", "'auto' is the start if transient, and the model without wells if steady.",
        ["auto", "start", "no_wells"],
    )  # fmt: skip
    yield p.raster_output(
        "VELOCITY", "Pore velocity", "In L/T: the speed in each layer, then the east, north and upward components."
    )
    yield cells_output()
    yield p.file_output("SERIES", "Heads over time", "A mesh of heads and velocities.", "UGRID NetCDF (*.nc)")
    yield p.number("SERIES_EVERY", "Steps between the mesh's times", "The first and last are always kept.", 1, 0)
