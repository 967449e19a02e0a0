"""What the benchmarks share. Importing it makes the checkout importable as `phreatic`."""

from __future__ import annotations

import json
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts"))
from checkout import import_checkout
from scratch_qgis import ScratchQgis

import_checkout()
HAS_PEER = shutil.which("mf6") is not None

# A child's peak memory starts from its parent's, so a small process stands between.
_METER = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


def measure(command: list[str], **options: Any) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole process."""
    done = subprocess.run([sys.executable, "-S", "-c", _METER, *command], capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(done.stderr[-2000:])
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def timed(call: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The median time, and the last result."""
    times, result = [], None
    for _ in range(repeats):
        result, began = None, time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def whole_run(qgis: ScratchQgis, algorithm: str, repeats: int = 3, **parameters: Any) -> float:
    return timed(lambda: qgis.run(algorithm, **parameters), repeats)[0]


def write_points(path: Path, points: Any, **fields: Any) -> Path:
    features = [
        {"type": "Feature", "properties": dict(zip(fields, row)), "geometry": {"type": "Point", "coordinates": place}}
        for place, *row in zip(points.tolist(), *(np.asarray(values).tolist() for values in fields.values()))
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:25832"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def write_raster(path: Path, grid: Any, values: Any) -> Path:
    from osgeo import gdal, gdal_array

    dataset = gdal_array.OpenArray(np.array(values))
    place = [grid.west, grid.north, grid.east, grid.south]
    gdal.Translate(str(path), dataset, outputSRS="EPSG:25832", outputBounds=place)
    return path


def flow_parameters(model: Any, folder: Path) -> dict[str, Any]:
    """A benchmark problem as GIS files and the parameters of `phreatic:flow`."""
    grid, kind = model.grid, "unconfined" if model.unconfined else "confined"
    parameters = {"AQUIFER_TYPE": kind, "SURFACE_LEAKANCE": model.surface_leakance}
    for name in ("top", "bottom", "k", "kv", "recharge", "ss", "initial_head"):
        if (values := getattr(model, name)) is not None and np.ptp(values):
            parameters[f"{name.upper()}_RASTER"] = write_raster(folder / f"{name}.tif", grid, values)
        elif values is not None:
            parameters[name.upper()] = values.flat[0]
    for boundary in model.boundaries:
        layer, row, column = boundary.cells.T
        fields = {"pumping" if boundary.kind == "wells" else "head": boundary.value, "layer": layer + 1}
        points = np.stack([grid.x[column], grid.y[row]], axis=1)
        parameters[boundary.kind.upper()] = write_points(folder / f"{boundary.kind}.geojson", points, **fields)
    if model.schedule:
        parameters.update(DURATION=model.schedule.duration, TIME_STEPS=model.schedule.steps)
    return {**parameters, "HEAD": folder / "head.tif", "MODEL": folder / "model.phreatic"}
