"""Times whole qgis_process runs of a field campaign with 10,000 sites."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import harness
import numpy as np

SITES, READINGS = 10_000, 15


def benchmark(folder: Path) -> None:
    rng, heads, sizes = np.random.default_rng(1), np.linspace(1, 0.3, READINGS), 0.02 * 2.0 ** np.arange(9)
    names, slopes = [f"S{number}" for number in range(SITES)], rng.lognormal(6, 1, SITES)
    rows = (
        f"{name},{slope * np.log(1 / head):.2f},{head:.2f}\n" for name, slope in zip(names, slopes) for head in heads
    )
    (folder / "readings.csv").write_text("site,time,head\n" + "".join(rows))
    rows = (f"{name},{size},{100 / (1 + (0.3 / size) ** 2):.1f}\n" for name in names for size in sizes)
    (folder / "sieves.csv").write_text("site,size,passing\n" + "".join(rows))
    points = np.stack([500_000 + 10.0 * np.arange(SITES), np.full(SITES, 5.9e6)], axis=1)
    sites = harness.write_points(folder / "sites.geojson", points, site=names, depth=np.full(SITES, 0.5))
    river = json.loads(harness.write_points(folder / "river.geojson", points[:1], stage=[10.0]).read_text())
    river["features"][0]["geometry"] = {"type": "LineString", "coordinates": points[::10].tolist()}
    (folder / "river.geojson").write_text(json.dumps(river))
    qgis, tests = harness.ScratchQgis(folder), folder / "kv.gpkg"
    runs = {
        "standpipe": {
            "READINGS": "readings.csv",
            "SITES": sites,
            "PIPE_DIAMETER": 0.1,
            "TUBE_DIAMETER": 0.01,
            "RESULTS": tests,
        },
        "grainsize": {"SAMPLES": "sieves.csv", "RESULTS": folder / "k.csv"},
        "riverbed": {
            "RIVERS": "river.geojson",
            "SITES": tests,
            "WIDTH": 5,
            "BED_THICKNESS": 0.5,
            "WATER_DEPTH": 1,
            "OUTPUT": folder / "bed.gpkg",
        },
    }
    for algorithm, parameters in runs.items():
        print(f"{algorithm:10} {harness.whole_run(qgis, algorithm, 1, **parameters):5.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        benchmark(Path(scratch))
