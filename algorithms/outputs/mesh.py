"""Results over time as UGRID NetCDF, which QGIS opens as a mesh layer for the Temporal Controller."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core import Grid
from ...core.arrays import BoolArray, FloatArray
from ...core.model.grid import from_cells
from ..files.netcdf import NetcdfWriter, Variable
from ..gis.crs import crs_of

_FILL = np.float32(-9999.0)
_UNDATED = "2000-01-01 00:00:00"


class MeshWriter:
    """The faces are the map's `used` cells. Each time is written as it comes, so that memory stays flat."""

    def __init__(self, path: Path, grid: Grid, used: BoolArray, times: FloatArray, start_date: str) -> None:
        self._path, self._grid, self._cells = path, grid, np.flatnonzero(used)
        self._hours = iter(24.0 * times)
        self._since = f"hours since {start_date.replace('T', ' ')[:19] or _UNDATED}"
        self._file: NetcdfWriter | None = None

    def _mesh(self) -> dict[str, Variable]:
        grid = self._grid
        row, column = np.divmod(self._cells, grid.columns)
        across = grid.columns + 1
        corners = (row * across + column)[:, None] + [across, across + 1, 1, 0]
        nodes, faces = np.unique(corners, return_inverse=True)
        x, y = from_cells(grid, np.stack([nodes % across, nodes // across], axis=-1).astype(float)).T
        nothing = np.zeros((), np.int32)
        mesh = {
            "mesh": Variable((), nothing, {
                "cf_role": "mesh_topology", "topology_dimension": 2, "face_dimension": "face",
                "node_coordinates": "node_x node_y", "face_node_connectivity": "face_nodes",
            }),
            "node_x": Variable(("node",), x.astype(float), {"standard_name": "projection_x_coordinate"}),
            "node_y": Variable(("node",), y.astype(float), {"standard_name": "projection_y_coordinate"}),
            "face_nodes": Variable(
                ("face", "corner"), faces.reshape(-1, 4).astype(np.int32),
                {"cf_role": "face_node_connectivity", "start_index": 0},
            ),
        }  # fmt: skip
        if grid.crs:
            authority, _, code = crs_of(grid).authid().partition(":")
            naming = {"epsg": int(code)} if authority == "EPSG" else {}
            mesh["projected_coordinate_system"] = Variable((), nothing, {"wkt": grid.crs, **naming})
        return mesh

    def add(
        self, scalars: dict[str, tuple[FloatArray, str]], vectors: dict[str, tuple[FloatArray, FloatArray, str]]
    ) -> None:
        """Writes the next time. Each name has its maps and its unit, and every time has the same names."""
        found = {name: (values, name, unit) for name, (values, unit) in scalars.items()}
        for name, (*components, unit) in vectors.items():
            for axis, values in zip("xy", components):
                found[f"{name}_{axis}"] = values, f"{name}, {axis}-component", unit
        record = {
            "time": Variable(
                (),
                np.array(next(self._hours)),
                {"standard_name": "time", "units": self._since, "calendar": "proleptic_gregorian"},
            )
        }
        for name, (values, title, unit) in found.items():
            chosen = values.ravel()[self._cells].astype(np.float32)
            chosen[np.isnan(chosen)] = _FILL
            record[name] = Variable(
                ("face",),
                chosen,
                {"_FillValue": _FILL, "mesh": "mesh", "location": "face", "long_name": title, "units": unit},
            )
        if self._file is None:
            self._file = NetcdfWriter(self._path, {"Conventions": "CF-1.8 UGRID-1.0"}, self._mesh(), record)
        self._file.add(record)
