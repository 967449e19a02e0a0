"""Times 10,000 reaches and 20 lakes on 500,000 cells, steady and over 36 months, beside MODFLOW 6 if it is there."""

from __future__ import annotations

import argparse
import dataclasses
import tempfile
from pathlib import Path

import harness
import numpy as np
import problems

from phreatic.core import (
    Grid,
    Lake,
    Model,
    Schedule,
    Series,
    Shape,
    Stream,
    Well,
    add_features,
    export_modflow6,
    read_model,
    solve_flow,
)

SIDE, MONTH = 25_000.0, 365.25 / 12
SOLVER = """BEGIN OPTIONS
  PRINT_OPTION SUMMARY
END OPTIONS
BEGIN NONLINEAR
  OUTER_DVCLOSE 1e-3
  OUTER_MAXIMUM 500
END NONLINEAR
BEGIN LINEAR
  INNER_MAXIMUM 50
  INNER_DVCLOSE 1e-4
  INNER_RCLOSE 1.0
  LINEAR_ACCELERATION BICGSTAB
  RELAXATION_FACTOR 0.97
END LINEAR
"""
"""The peer's settings for the `layered` benchmark, which are faster than the export's."""


def valley_floor(x: float, y: float) -> float:
    return 100 - 0.002 * x + 0.003 * abs(y + SIDE / 2 + 20)


def features(seasons: Series | None) -> list[Stream | Lake | Well]:
    """A main stream with 38 tributaries. Ten of them pass through a lake with a weir, and ten lakes are closed."""

    def stream(name: str, start: tuple[float, float], end: tuple[float, float], width: float, **more: object) -> Stream:
        levels = {"bed_top": valley_floor(*start) - 2, "bed_top_end": valley_floor(*end) - 2}
        return Stream(name, Shape.line([start, end]), width=width, bed_k=0.3, bed_thickness=0.5, **levels, **more)

    def lake(x: float, y: float, **more: float) -> Lake:
        turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        shore = Shape.polygon(np.column_stack([x + 350 * np.cos(turn), y + 350 * np.sin(turn)]))
        weather = {"precipitation": 2e-3, "evaporation": 2.4e-3}
        return Lake(
            f"Lake at {x:.0f}", shore, bed_top=valley_floor(x, y) - 7, bed_k=0.02, bed_thickness=1.0, **weather, **more
        )

    middle = -SIDE / 2 - 20
    inflow = seasons and dataclasses.replace(seasons, name="Inflow", values=5e4 * seasons.values)
    found: list[Stream | Lake | Well] = [stream("Main", (0, middle), (SIDE, middle), 10.0, inflow=5e4, series=inflow)]
    for number, x in enumerate(1250.0 * np.arange(1, 20) + 20):
        found.append(stream(f"South {number}", (x, -SIDE), (x, middle), 2.0, inflow=500.0 * (number % 3)))
        if number % 2:
            found.append(stream(f"North {number}", (x, 0), (x, middle), 2.0))
            continue
        found += [
            stream(f"Inlet {number}", (x, 0), (x, -8650), 2.0, inflow=2000.0),
            lake(x, -9000, outlet_level=valley_floor(x, -9000) - 2.5, outlet_width=2.0),
            stream(f"Outlet {number}", (x, -9350), (x, middle), 2.0),
            lake(x + 625, -18_000),
        ]
    places = [(SIDE * across + 400, -SIDE * down) for across in problems.WELLS for down in problems.WELLS]
    return [*found, *(Well(f"W{at}", Shape.point(*place), 1500.0, layer=1) for at, place in enumerate(places))]


def aquifer(scale: float) -> Model:
    n, rng = round(500 * scale), np.random.default_rng(1)
    grid = Grid(n, n, SIDE / n, SIDE / n)
    x, y = np.meshgrid(grid.x, grid.y)
    top = valley_floor(x, y) + 3 * (1 - np.cos(2 * np.pi * (x - 20) / 1250))
    k = np.array([mean * np.exp(problems.smooth_field(n, 15 * scale, rng)) for mean in (8, 4)])
    return Model(grid, k, top, valley_floor(x, y) - np.array([25, 70])[:, None, None], k / 10, recharge=4e-4)


def benchmark(name: str, scale: float, folder: Path, *, peer_too: bool) -> None:
    months = np.arange(36)
    seasons = Series("Seasons", MONTH * months, 1 + 0.9 * np.sin(np.pi * months / 6)) if name == "monthly" else None
    model = aquifer(scale)
    if seasons:
        model = dataclasses.replace(model, schedule=Schedule(36 * MONTH, 36), series=[seasons], recharge_series=0)
    solve_flow(add_features(aquifer(0.2), features(None)))
    placing, model = harness.timed(lambda: add_features(model, features(seasons)), 1)
    core, flow = harness.timed(lambda: solve_flow(model), 1 if seasons else 3)
    reaches, found = (len(one.cells) for one in model.boundaries if one.kind == "streams"), flow.convergence
    print(f"{name}: {model.k.size:,} cells, {next(reaches):,} reaches, placed in {placing:.2f} s")
    print(f"  core       {core:6.2f} s, {found.iterations} and {found.linear_iterations} iterations")
    print(f"  balance error {flow.balance_error:.1e} %")
    if not (harness.HAS_PEER and peer_too):
        return
    solve_flow(model, path=folder / "model.phreatic")
    export_modflow6(read_model(folder / "model.phreatic"), folder)
    (folder / "solver.ims").write_text(SOLVER)
    # The export starts from our answer, and saves every flow.
    (folder / "start.ic").write_text("BEGIN GRIDDATA\n STRT LAYERED\n" + 2 * " OPEN/CLOSE top.txt\n" + "END GRIDDATA\n")
    np.savetxt(folder / "top.txt", model.top, "%.2f")
    (folder / "output.oc").write_text(
        "BEGIN OPTIONS\n HEAD FILEOUT model.hds\nEND OPTIONS\nBEGIN PERIOD 1\n SAVE HEAD LAST\nEND PERIOD\n"
    )
    peer, megabytes = harness.measure(["mf6"], cwd=folder)
    theirs = np.fromfile(folder / "model.hds", [("header", "V52"), ("head", "<f8", model.shape[1:])])["head"][-2:]
    gap = np.nanmax(abs(flow.head - theirs))
    print(f"  MODFLOW 6  {peer:6.2f} s {megabytes:6.0f} MB, heads within {1000 * gap:.2f} mm")
    print(f"  the core is {peer / core:.1f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["steady", "monthly"])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the rows and on the columns")
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    for name in options.names:
        with tempfile.TemporaryDirectory() as folder:
            benchmark(name, options.scale, Path(folder), peer_too=not options.no_peer)


if __name__ == "__main__":
    main()
