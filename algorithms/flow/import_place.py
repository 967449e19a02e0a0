"""Where an imported model lies: by its files, or by the user's parameters."""

from __future__ import annotations

import math

from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsRectangle

from ...core import Grid, InputError, Model
from ...core.language import tr
from ...core.modflow.importing.imported import ImportedModel
from ...core.modflow.importing.placing import lower_left, placed_on_map
from ...core.ranks import by_share
from ..framework.run import Run
from ..gis.crs import NO_CRS, crs_name, distortion, horizontal, metres_per_unit, wkt_of
from ..gis.grids import chosen_crs

_MOST_DISTORTION = 0.01


class Place:
    """Reads the parameters at once, so that a wrong one is refused before a large model has been read."""

    def __init__(self, run: Run) -> None:
        self._run, self._chosen = run, chosen_crs(run)
        self._origin, self._angle = _origin(run), run.number("GRID_ANGLE")
        if self._chosen.isValid() and self._chosen.isGeographic():
            raise InputError(tr(
                "CRS is {crs}, which is in degrees, but a MODFLOW grid is in lengths. Give the projected CRS that the "
                "model was built in, or none.", crs=crs_name(self._chosen),
            ))  # fmt: skip

    def of(self, imported: ImportedModel) -> Model:
        run, old = self._run, imported.model.grid
        crs = _crs(run, self._chosen, imported.crs)
        unit = metres_per_unit(crs) if crs.isValid() else old.map_unit
        model = placed_on_map(imported, wkt_of(crs), unit, self._origin, self._angle)
        if model.grid.map_unit != old.map_unit:
            run.note(tr(
                "The model is in {unit}, but {crs} is not. The cells keep their true size on the map, and the "
                "coordinates of the grid's corner are taken to be in the unit of that CRS.",
                unit=model.units.length, crs=crs_name(crs),
            ))  # fmt: skip
        is_unplaced = self._origin is None and math.hypot(*lower_left(model.grid)) < 1e-6 * model.grid.cell_width
        if is_unplaced and crs.isValid():
            run.warn(tr(
                "The grid's lower left corner lies at 0, 0. To place it here, give ORIGIN_X, ORIGIN_Y, CRS and perhaps "
                "GRID_ANGLE."
            ))  # fmt: skip
        elif is_unplaced:
            run.note(tr(
                "The model has no position and no CRS, so the results are in plain coordinates, from 0, 0 at the lower "
                "left. To put them on a map, give ORIGIN_X, ORIGIN_Y, CRS and perhaps GRID_ANGLE."
            ))  # fmt: skip
        else:
            _tell_of_place(run, model.grid, crs)
        return model


def _origin(run: Run) -> tuple[float, float] | None:
    x, y = run.number("ORIGIN_X"), run.number("ORIGIN_Y")
    if (x is None) != (y is None):
        raise InputError(tr("Give both ORIGIN_X and ORIGIN_Y, or neither."))
    return None if x is None else (x, y)


def _crs(run: Run, chosen: QgsCoordinateReferenceSystem, named: str) -> QgsCoordinateReferenceSystem:
    own = _named_crs(named)
    if chosen.isValid():
        if own.isValid() and own != chosen:
            run.warn(tr(
                "The files name {own}, but CRS is {crs}, which is used. The grid's coordinates are not reprojected.",
                own=crs_name(own), crs=crs_name(chosen),
            ))  # fmt: skip
        return chosen
    if own.isValid() and not own.isGeographic():
        return own
    if named:
        run.warn(tr(
            "The files name the CRS '{name}', which is unknown or in degrees, so the results have none. Give CRS.",
            name=named[:200],
        ))  # fmt: skip
    return NO_CRS


def _named_crs(name: str) -> QgsCoordinateReferenceSystem:
    """A code, WKT or a PROJ string. GDAL's reader of any text is not used, as it would open a file or an address."""
    if (name := name.strip()).isdigit():
        name = f"EPSG:{name}"
    if name.lower().startswith("+init=epsg:"):
        name = name.split()[0][6:]
    if name.startswith(("+", "proj=")):
        return horizontal(QgsCoordinateReferenceSystem.fromProj(name))
    if "[" in name:
        return horizontal(QgsCoordinateReferenceSystem.fromWkt(name))
    return horizontal(QgsCoordinateReferenceSystem.fromOgcWmsCrs(name.upper())) if name else NO_CRS


def _tell_of_place(run: Run, grid: Grid, crs: QgsCoordinateReferenceSystem) -> None:
    x, y = lower_left(grid).tolist()
    if not crs.isValid():
        run.note(tr("With no CRS, the results are in plain coordinates. Give CRS to put them on a map."))
    run.note(tr(
        "On the map, the grid's lower left corner lies at x {x:.10g}, y {y:.10g}, turned by {angle:g}°.",
        x=x, y=y, angle=grid.angle,
    ))  # fmt: skip
    box = QgsRectangle(QgsPointXY(x, y), QgsPointXY(grid.west, grid.north))
    if crs.isValid() and (share := distortion(run, box, crs)) > _MOST_DISTORTION:
        run.warn(by_share(tr(
            "Where the grid lies, lengths in {crs} differ from those on the ground by {share:.0f} %, so the model is "
            "drawn too large or too small. Check the CRS and the origin.", crs=crs_name(crs), share=100 * share,
        ), share))  # fmt: skip
