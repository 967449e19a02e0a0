"""Field sheets: tables by site, in which one bad row must not stop the others."""

from __future__ import annotations

import functools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core import Units
from ...core.arrays import AnyArray, FloatArray, IntArray
from ...core.language import tr
from ...core.model.units import CONDUCTIVITY
from ...core.streambed.problems import SiteProblems
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.grids import chosen_crs
from ..gis.sources import read_placed_table
from ..gis.table_points import DEGREES
from ..outputs.run_outputs import make_fields
from ..tables.coordinates import find_axes, read_coordinates
from ..tables.table import Table

SECONDS = Units(time="seconds", k="m/s")
METRE_PER_SECOND = CONDUCTIVITY.factor(SECONDS)  # in m/d


@dataclass(frozen=True, eq=False)
class Sheet:
    """`places` are NaN for rows that have none."""

    table: Table
    sites: list[str]
    places: FloatArray
    crs: QgsCoordinateReferenceSystem

    @functools.cached_property
    def keys(self) -> list[str]:
        return [site.casefold() for site in self.sites]


class Column(NamedTuple):
    """A field of the results, with a value for each site."""

    name: str
    kind: type
    values: AnyArray | Sequence[object]


def read_sheet(run: Run, name: str, expected: Collection[str], *, repeats: bool = False) -> Sheet:
    """With `repeats`, a row with no site belongs to the one above, as on a sheet with merged cells."""
    table, places, crs = read_placed_table(run, name, ("site", *expected))
    table.require("site")
    sites = table.texts("site")
    if repeats and sites[0] and not all(sites):
        run.note(tr("{layer}: a row with no site belongs to the site above it.", layer=table.label))
        for row in range(1, len(sites)):
            sites[row] = sites[row] or sites[row - 1]
    table.refuse([not site for site in sites], "site", tr(". Every row needs its site's name"))
    if not np.isnan(places).all():
        return Sheet(table, sites, places, crs)
    if not (pairs := find_axes(table)):
        table.has("x")  # names a column that may have been meant as it
    else:
        places, crs = read_coordinates(table, pairs[0], faults={}), chosen_crs(run)
        if pairs[0].degrees and not crs.isGeographic() and not (abs(places) > 180).any():
            crs = DEGREES
            run.note(tr("{layer}: the degrees are taken to be in {crs}.", layer=table.label, crs=crs.authid()))
        if not crs.isValid():
            run.warn(tr("{layer} has x and y, but no CRS is given for them.", layer=table.label))
    return Sheet(table, sites, places, crs)


def fail_rows(problems: SiteProblems, faults: dict[int, str], site_of_row: IntArray) -> None:
    """`faults` describes the cells that could not be read, by their row."""
    for row, text in faults.items():
        problems.fail(int(site_of_row[row]), text)


def site_notes(problems: SiteProblems) -> list[str]:
    return ["; ".join(problems.remarks(site)) for site in range(len(problems.names))]


def write_results(
    run: Run, problems: SiteProblems, results: list[Column], places: FloatArray, crs: QgsCoordinateReferenceSystem,
    shown: tuple[str, FloatArray],
) -> None:  # fmt: skip
    """As points where any site has a place, coloured by the `shown` field and its K."""
    columns = [Column("site", str, problems.names), *results, Column("note", str, site_notes(problems))]
    placed = not np.isnan(places).all()
    shapes = (geometries.point(place) if not np.isnan(place).any() else None for place in places)
    fields = make_fields({column.name: column.kind for column in columns})
    kind = QgsWkbTypes.Type.Point if placed else QgsWkbTypes.Type.NoGeometry
    rows = zip(shapes, zip(*(column.values for column in columns)))
    run.outputs.features("RESULTS", fields, rows, kind, crs, styles.by_decade(*shown) if placed else None)
