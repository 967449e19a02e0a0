"""Times a whole qgis_process run of an ensemble, held to one core and then to two."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import harness
import problems

from phreatic.core import solve_flow

REALISATIONS = 200


def main(folder: Path) -> None:
    model, qgis, cores = problems.steady(0.3165), harness.ScratchQgis(folder), sorted(os.sched_getaffinity(0))
    solve_flow(model, path=folder / "model.phreatic")
    parameters = {
        "MODEL": folder / "model.phreatic",
        "K_FACTOR": 2,
        "K_SPREAD": 0.3,
        "CORRELATION_LENGTH": 500,
        "POROSITY_FACTOR": 1.5,
        "WELL_NAMES": "7;13;19",
        "ZONES": folder / "zones.gpkg",
        "HEAD_SPREAD": folder / "s.tif",
    }
    qgis.run("uncertainty", **parameters, REALISATIONS=2)
    seconds = []
    for count in (1, 2):
        os.sched_setaffinity(0, cores[:count])
        seconds.append(harness.whole_run(qgis, "uncertainty", 1, **parameters, REALISATIONS=REALISATIONS))
    print(f"{REALISATIONS} realisations of {model.k.size:,} cells, with two zones for each of three wells")
    print(f"  one core {seconds[0]:.1f} s, two cores {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.2f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
