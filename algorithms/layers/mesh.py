"""Results over time as UGRID NetCDF, which QGIS opens as a mesh layer for the Temporal Controller."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core import Grid
from ...core._arrays import Array
from ...core._language import tr
from .crs import crs_of
from .gdal_calls import gdal_errors

_FILL = -9999.0
_UNDATED = "2000-01-01 00:00:00"
_WHAT = tr("SERIES cannot be written")


class MeshWriter:
    """The faces are the map's `used` cells. Each time is written as it comes, so that memory stays flat."""

    def __init__(self, path: Path, grid: Grid, used: Array, times: Array, start_date: str) -> None:
        self._cells, self._step = np.flatnonzero(used), 0
        self._variables: dict[str, Any] = {}
        row, column = np.divmod(self._cells, grid.columns)
        across = grid.columns + 1
        corners = (row * across + column)[:, None] + [across, across + 1, 1, 0]
        nodes, faces = np.unique(corners, return_inverse=True)
        with gdal_errors(_WHAT) as checked:
            self._file = checked(
                checked(gdal.GetDriverByName("netCDF")).CreateMultiDimensional(
                    str(path), [], ["CONVENTIONS=CF-1.8 UGRID-1.0"]
                )
            )
            self._root = self._file.GetRootGroup()
            sizes = {"node": len(nodes), "face": len(self._cells), "corner": 4, "time": len(times)}
            self._dimensions = {
                name: self._root.CreateDimension(name, None, None, size) for name, size in sizes.items()
            }
            self._create(
                "mesh", gdal.GDT_Int32, [], cf_role="mesh_topology", topology_dimension=2, face_dimension="face",
                node_coordinates="node_x node_y", face_node_connectivity="face_nodes",
            )  # fmt: skip
            x, y = grid.west + nodes % across * grid.cell_width, grid.north - nodes // across * grid.cell_height
            for name, values in (("x", x), ("y", y)):
                kind = f"projection_{name}_coordinate"
                checked(self._create(f"node_{name}", gdal.GDT_Float64, ["node"], standard_name=kind).WriteArray(values))
            links = self._create(
                "face_nodes", gdal.GDT_Int32, ["face", "corner"], cf_role="face_node_connectivity", start_index=0
            )
            checked(links.WriteArray(faces.reshape(-1, 4).astype(np.int32)))
            since = f"hours since {start_date.replace('T', ' ')[:19] or _UNDATED}"
            clock = self._create(
                "time", gdal.GDT_Float64, ["time"], standard_name="time", units=since, calendar="proleptic_gregorian"
            )
            checked(clock.WriteArray(24 * times))
            if grid.crs:
                authority, _, code = crs_of(grid).authid().partition(":")
                naming = {"epsg": int(code)} if authority == "EPSG" else {}
                self._create("projected_coordinate_system", gdal.GDT_Int32, [], wkt=grid.crs, **naming)

    def _create(self, name: str, kind: int, dimensions: list[str], **attributes: Any) -> Any:
        shape = [self._dimensions[dimension] for dimension in dimensions]
        variable = self._root.CreateMDArray(name, shape, gdal.ExtendedDataType.Create(kind))
        if kind == gdal.GDT_Float32:
            variable.SetNoDataValueDouble(_FILL)
        for key, value in attributes.items():
            if isinstance(value, str):
                variable.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).WriteString(value)
            else:
                variable.CreateAttribute(key, [], gdal.ExtendedDataType.Create(gdal.GDT_Int32)).WriteInt(value)
        return variable

    def add(self, scalars: dict[str, tuple[Array, str]], vectors: dict[str, tuple[Array, Array, str]]) -> None:
        """Writes the next time. Each name has its maps and its unit."""
        found = {name: (values, name, unit) for name, (values, unit) in scalars.items()}
        for name, (*components, unit) in vectors.items():
            for axis, values in zip("xy", components):
                found[f"{name}_{axis}"] = values, f"{name}, {axis}-component", unit
        with gdal_errors(_WHAT) as checked:
            for name, (values, title, unit) in found.items():
                if name not in self._variables:
                    self._variables[name] = self._create(
                        name,
                        gdal.GDT_Float32,
                        ["time", "face"],
                        mesh="mesh",
                        location="face",
                        long_name=title,
                        units=unit,
                    )
                chosen = values.ravel()[self._cells].astype(np.float32)
                chosen[np.isnan(chosen)] = _FILL
                checked(self._variables[name].WriteArray(chosen[None], array_start_idx=[self._step, 0]))
        self._step += 1

    def close(self) -> None:
        self._variables = self._dimensions = {}
        self._root = self._file = None
