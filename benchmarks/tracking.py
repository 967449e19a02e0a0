"""Times particles beside MODFLOW 6's PRT model, zones beside their flow run, and a well of 30 layers."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import harness
import numpy as np
import problems

from phreatic.core import Borehole, BoreholeLayer, read_model, solve_flow, solve_radial_flow, track_particles
from phreatic.core.tracking.particles import Pathlines


def particles(folder: Path) -> None:
    """100,000 particles from the west of `plume` until they leave it. Both programs write only the ends."""
    model, count, path = problems.plume(), 100_000, folder / "model.phreatic"
    grid, rng = model.grid, np.random.default_rng(1)
    solve_flow(model, path=path)
    points = np.stack(
        [grid.west + rng.uniform(10, 100, count), rng.uniform(grid.south, grid.north, count), np.full(count, -10.0)],
        axis=1,
    )

    def track() -> Pathlines:
        return track_particles(read_model(path), points, paths=False)

    track()
    core, found = harness.timed(track)
    starts = harness.write_points(folder / "starts.geojson", points, number=np.arange(count))
    whole = harness.whole_run(
        harness.ScratchQgis(folder), "pathlines", 1, MODEL=path, STARTS=starts, END_POINTS=folder / "ends.gpkg"
    )
    print(f"particles\n  core       {core:6.2f} s\n  whole run  {whole:6.2f} s")
    if harness.HAS_PEER:
        import modflow

        modflow.write_flow(model, folder / "mf6", save_flows=True)
        harness.measure(["mf6"], cwd=folder / "mf6")
        modflow.write_particles(model, folder / "mf6" / "prt", points, 1e7)
        peer, _ = harness.measure(["mf6"], cwd=folder / "mf6" / "prt")
        theirs = modflow.particle_ends(folder / "mf6" / "prt")
        gap = np.hypot(found.ends[:, 0] - grid.west - theirs["x"], found.ends[:, 1] - grid.south - theirs["y"]).max()
        slip = abs(found.times / theirs["t"] - 1).max()
        print(f"  PRT        {peer:6.2f} s, ends within {gap:.2g} m, times within {slip:.1e}")
        print(f"  the core is {peer / core:.1f} times as fast, the whole run {peer / whole:.1f} times")


def zones(folder: Path) -> None:
    qgis, parameters = harness.ScratchQgis(folder), harness.flow_parameters(problems.steady(), folder)
    flow = harness.whole_run(qgis, "flow", **parameters)
    print(f"zones of the 25 wells of steady, as whole runs\n  flow                   {flow:6.2f} s")
    for title, more in (("50 and 3500 days", {}), ("with the catchments", {"CATCHMENTS": folder / "all.gpkg"})):
        seconds = harness.whole_run(
            qgis, "protectionzones", MODEL=parameters["MODEL"], ZONES=folder / "zones.gpkg", **more
        )
        print(f"  {title:22} {seconds:6.2f} s, {seconds / flow:.1f} times the flow run")


def well(folder: Path) -> None:
    rng = np.random.default_rng(1)
    k = np.where(np.arange(30) % 3 == 2, 0.01, 10) * np.exp(rng.normal(size=30))
    for title, head, screened in (
        ("confined", 15.0, np.arange(30) > 20),
        ("unconfined, seeping", -3.0, np.arange(30) > 1),
    ):
        layers = [
            BoreholeLayer(f"layer {at}", thickness, k[at], k[at] / 10, 0.25, head, screened=screened[at])
            for at, thickness in enumerate(rng.uniform(1, 3, 30))
        ]
        borehole = Borehole("W", layers, 2000.0, recharge=3e-4)
        seconds, _ = harness.timed(lambda borehole=borehole: solve_radial_flow(borehole, [50, 3500]))
        print(f"a well of 30 layers, {title}: {seconds:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["particles", "zones", "well"])
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as scratch:
            {"particles": particles, "zones": zones, "well": well}[name](Path(scratch))
