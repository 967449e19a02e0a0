"""Times 3000 years of a coastal section, beside MODFLOW 6 with its buoyancy package if `mf6` is on the PATH."""

from __future__ import annotations

import tempfile
from pathlib import Path

import harness
import numpy as np
import problems

from phreatic.core import read_model, solve_flow
from phreatic.core.density._run import run_saltwater
from phreatic.core.density.interface import interface_elevation
from phreatic.core.density.salt import CoupledSolution, DensityLaw
from phreatic.core.model.geometry import geometry_of
from phreatic.core.placement.sources import PlacedSources
from phreatic.core.transport.problem import TransportProblem

DAYS, DISPERSIVITIES, DENSITY = 3000 * 365.25, (0.2, 0.02), 1023.0
PEER_STEPS = 20_000  # with fewer it is unstable


def benchmark(folder: Path) -> None:
    model, path = problems.coastal_section(), folder / "model.phreatic"
    solve_flow(model, path=path)
    cells, ones = np.ravel_multi_index(model.boundaries[0].cells.T, model.shape), np.ones(24, int)
    sea = PlacedSources(cells, 1.0 * ones, ones > 0, -ones, 0 * ones, ("sea",))

    def couple(days: float = DAYS) -> CoupledSolution:
        problem = TransportProblem(days, dispersivity=DISPERSIVITIES[0], dispersivity_t=DISPERSIVITIES[1], sources=sea)
        return run_saltwater(read_model(path), problem, DensityLaw(1.0, 1000.0, DENSITY), storage=False)

    couple(1000.0)
    core, found = harness.timed(couple)
    points = np.stack([np.zeros(24), model.grid.y], axis=1)
    whole = harness.whole_run(
        harness.ScratchQgis(folder), "saltwater", MODEL=path, DURATION=DAYS, DISPERSIVITY=DISPERSIVITIES[0],
        DISPERSIVITY_T=DISPERSIVITIES[1], DENSITY_SALT=DENSITY, CONC_SALT=1, CONCENTRATION=folder / "salt.tif",
        SOURCES=harness.write_points(folder / "sea.geojson", points, conc=ones),
    )  # fmt: skip
    print(f"coastal section\n  core       {core:6.2f} s, {found.couplings:,} steps\n  whole run  {whole:6.2f} s")
    if harness.HAS_PEER:
        import modflow

        modflow.write_saltwater(model, folder / "mf6", DAYS, PEER_STEPS, DISPERSIVITIES, DENSITY)
        peer, _ = harness.measure(["mf6"], cwd=folder / "mf6")
        ours, theirs = (
            interface_elevation(geometry_of(model), conc, 0.5)
            for conc in (found.salt.conc, modflow.concentrations(folder / "mf6"))
        )
        print(f"  MODFLOW 6  {peer:6.2f} s, interfaces {np.nanmean(abs(ours - theirs)):.1f} m apart on average")
        print(f"  the core is {peer / core:.1f} times as fast, the whole run {peer / whole:.1f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        benchmark(Path(scratch))
