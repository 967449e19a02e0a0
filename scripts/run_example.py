"""Writes the example valley and runs it through qgis_process, in a scratch profile."""

from __future__ import annotations

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from scratch_qgis import ScratchQgis


def example_runs(folder: Path) -> dict[str, dict[str, Any]]:
    """What the example says to enter, with the names of its files made whole."""

    def placed(value: Any) -> Any:
        return str(folder / value) if re.search(r"\.(gpkg|tif|csv)", str(value)) else value

    runs = json.loads((folder / "runs.json").read_text(encoding="utf-8"))
    return {title: {name: placed(value) for name, value in values.items()} for title, values in runs.items()}


def run_example(folder: Path, qgis: ScratchQgis) -> Path:
    if not (folder / "runs.json").exists():
        qgis.run("example", FOLDER=folder)
    results = folder / "results"
    model = results / "valley.phreatic"
    runs = example_runs(folder)

    def run(title: str, **more: Any) -> None:
        print(f"Running phreatic:{title} ...", flush=True)
        algorithm, inputs = title.split()[0], {**runs[title.split(",")[0]], **runs[title]}
        answer = qgis.run(
            algorithm, **inputs, **more, REPORT=results / f"{title.replace(',', '').replace(' ', '_')}.html"
        )
        for warning in answer.get("log", {}).get("warning", []):
            print(f"  {warning}")

    run(
        "flow",
        MODEL=model,
        HEAD=results / "head.tif",
        CONTOURS=results / "contours.gpkg",
        DRAWDOWN=results / "drawdown.tif",
        BUDGET=results / "budget.csv",
        BOUNDARY_FLOWS=results / "boundary_flows.gpkg",
        STREAMFLOW=results / "streamflow.gpkg",
        GAUGED=results / "gauged.csv",
        LAKE_LEVELS=results / "lake_levels.csv",
    )
    run("section", MODEL=model, SECTION=results / "section.tif")
    run("protectionzones", MODEL=model, ZONES=results / "zones.gpkg", CATCHMENTS=results / "catchments.gpkg")
    fitted = results / "calibrated.phreatic"
    run(
        "calibrate",
        MODEL=model,
        CALIBRATED=fitted,
        ESTIMATES=results / "estimates.csv",
        RESIDUALS=results / "residuals.gpkg",
        FITTED_K=results / "fitted_k.tif",
    )
    run("uncertainty", MODEL=fitted, ZONES=results / "probable_zones.gpkg", PROBABILITY=results / "probability.tif")
    proposed = results / "proposed.phreatic"
    run("scenario", MODEL=fitted, SCENARIO=proposed, DRAWDOWN=results / "proposed_drawdown.tif")
    run("budget", MODEL=proposed, BUDGET=results / "parishes.csv", YEARLY=results / "parishes_yearly.csv")
    run("depletion", MODEL=fitted, FRACTION=results / "depletion.tif")
    run("optimise", MODEL=fitted, RATES=results / "best_rates.gpkg", BINDING=results / "limits.csv")
    run("pathlines", MODEL=model, PATHLINES=results / "pathlines.gpkg")
    run("wellflow", RADII=results / "radii.csv")
    run("transport", MODEL=model, CONCENTRATION=results / "plume.tif", PLUME=results / "plume_outline.gpkg")
    run("heat", MODEL=model, TEMPERATURE=results / "temperature.tif")
    run("flow of the coast", MODEL=results / "coast.phreatic", HEAD=results / "coast_head.tif")
    run("saltwater", MODEL=results / "coast.phreatic", CONCENTRATION=results / "salt.tif")
    run("flow of the coast, as the sea rises", MODEL=results / "rise.phreatic", HEAD=results / "rise_head.tif")
    run("saltwater as the sea rises", MODEL=results / "rise.phreatic", CONCENTRATION=results / "salt_2100.tif")
    run("standpipe", RESULTS=results / "standpipe.gpkg")
    run("grainsize", RESULTS=results / "grainsize.gpkg")
    run("riverbed", OUTPUT=results / "riverbed.gpkg")
    return results


if __name__ == "__main__":
    target = Path(sys.argv[1] if sys.argv[1:] else "example").resolve()
    with tempfile.TemporaryDirectory() as scratch:
        found = run_example(target, ScratchQgis(Path(scratch)))
    print(f"The results are in {found}.\nOpen {found / 'flow.html'} in a browser, and {target / 'valley.qgz'} in QGIS.")
