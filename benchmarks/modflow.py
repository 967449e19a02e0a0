"""Writes a benchmark problem for MODFLOW 6, with binary arrays and the fastest solver settings found for it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import flopy
import numpy as np

from phreatic.core import Model

mf6 = flopy.mf6


def binary(name: str, values: Any) -> Any:
    """Binary arrays keep text parsing out of the peer's time."""
    if values.ndim == 3:
        return [binary(f"{name}{number}", layer) for number, layer in enumerate(values)]
    return {"filename": f"{name}.bin", "binary": True, "data": np.array(values), "factor": 1.0, "iprn": 0}


def add_grid(package: Any, owner: Any, model: Model) -> None:
    layers, rows, columns = model.shape
    package(
        owner, nlay=layers, nrow=rows, ncol=columns, delr=model.grid.cell_width, delc=model.grid.cell_height,
        top=binary(owner.name + "top", model.top), botm=binary(owner.name + "bot", model.bottom),
    )  # fmt: skip


def write_flow(model: Model, folder: Path, save_flows: bool = False) -> None:
    newton, schedule = model.unconfined, model.schedule
    closure = 1e-8 if save_flows else 1e-4 if newton else 1e-5
    simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(schedule.duration, schedule.steps, 1.0) if schedule else (1.0, 1, 1.0)])
    mf6.ModflowIms(
        simulation, outer_maximum=300, inner_maximum=50 if newton else 3000, outer_dvclose=closure * 10,
        inner_dvclose=closure, rcloserecord=1.0, linear_acceleration="bicgstab" if newton else "cg",
        relaxation_factor=0.97 if newton else 1.0, print_option="summary",
    )  # fmt: skip
    flow = mf6.ModflowGwf(
        simulation, modelname="f", newtonoptions="under_relaxation" if newton else None, save_flows=save_flows
    )
    add_grid(mf6.ModflowGwfdis, flow, model)
    start = binary("h0", np.broadcast_to(model.top, model.shape))
    for boundary in model.boundaries:
        held = boundary.kind == "fixed_heads"
        rows = [(tuple(cell), value if held else -value) for cell, value in zip(boundary.cells, boundary.value)]
        (mf6.ModflowGwfchd if held else mf6.ModflowGwfwel)(flow, stress_period_data=rows)
        start = boundary.value.mean() if held else start
    mf6.ModflowGwfic(flow, strt=start)
    mf6.ModflowGwfnpf(
        flow,
        icelltype=int(newton),
        k=binary("k", model.k),
        k33=binary("kv", model.k if model.kv is None else model.kv),
        save_specific_discharge=save_flows,
        save_saturation=save_flows,
    )
    if schedule:
        mf6.ModflowGwfsto(flow, ss=model.ss.flat[0], iconvert=0, transient={0: True})
    if model.recharge.any():
        mf6.ModflowGwfrcha(flow, recharge=model.recharge.flat[0])
    if model.surface_leakance:
        conductance = model.surface_leakance * model.grid.cell_width * model.grid.cell_height
        mf6.ModflowGwfdrn(
            flow, stress_period_data=[((0, *at), top, conductance) for at, top in np.ndenumerate(model.top)]
        )
    saved = [("head", "last")] + [("budget", "last")] * save_flows
    mf6.ModflowGwfoc(flow, head_filerecord="f.hds", budget_filerecord="f.cbc", saverecord=saved)
    simulation.write_simulation(silent=True)


def write_particles(model: Model, folder: Path, points: Any, days: float) -> None:
    """Tracks from (x, y, z) in the flow that `write_flow` saved in the folder above."""
    simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(days, 1, 1.0)])
    tracking = mf6.ModflowPrt(simulation, modelname="p")
    add_grid(mf6.ModflowPrtdis, tracking, model)
    mf6.ModflowPrtmip(tracking, porosity=model.porosity.flat[0])
    grid = model.grid
    releases = [
        (
            number,
            (0, int((grid.north - y) / grid.cell_height), int((x - grid.west) / grid.cell_width)),
            x - grid.west,
            y - grid.south,
            z,
        )
        for number, (x, y, z) in enumerate(points.tolist())
    ]
    mf6.ModflowPrtprp(
        tracking,
        nreleasepts=len(releases),
        packagedata=releases,
        perioddata={0: ["FIRST"]},
        exit_solve_tolerance=1e-5,
        coordinate_check_method=None,
    )
    mf6.ModflowPrtoc(tracking, trackcsv_filerecord="p.csv", track_terminate=True)
    mf6.ModflowPrtfmi(tracking, packagedata=[("gwfhead", "../f.hds"), ("gwfbudget", "../f.cbc")])
    simulation.register_solution_package(mf6.ModflowEms(simulation), [tracking.name])
    simulation.write_simulation(silent=True)


def particle_ends(folder: Path) -> Any:
    """Fields x, y and t, in the order of release, counted from the grid's south-west corner."""
    return np.sort(
        np.genfromtxt(folder / "p.csv", delimiter=",", names=True, usecols=("irpt", "t", "x", "y")), order="irpt"
    )


def write_transport(model: Model, folder: Path, start: Any, days: float, dispersivities: tuple[float, float]) -> None:
    """TVD in 365 steps, on the flow that `write_flow` saved in the folder above."""
    simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(days, 365, 1.0)])
    mf6.ModflowIms(
        simulation,
        outer_maximum=100,
        inner_maximum=100,
        outer_dvclose=1e-2,
        inner_dvclose=1e-3,
        linear_acceleration="bicgstab",
    )
    transport = mf6.ModflowGwt(simulation, modelname="t")
    add_grid(mf6.ModflowGwtdis, transport, model)
    mf6.ModflowGwtic(transport, strt=binary("c0", start))
    mf6.ModflowGwtmst(transport, porosity=model.porosity.flat[0])
    mf6.ModflowGwtadv(transport, scheme="tvd")
    mf6.ModflowGwtdsp(transport, alh=dispersivities[0], ath1=dispersivities[1])
    mf6.ModflowGwtssm(transport)
    mf6.ModflowGwtfmi(transport, packagedata=[("gwfhead", "../f.hds"), ("gwfbudget", "../f.cbc")])
    mf6.ModflowGwtoc(transport, concentration_filerecord="t.ucn", saverecord=[("concentration", "last")])
    simulation.write_simulation(silent=True)


def write_saltwater(
    model: Model, folder: Path, days: float, steps: int, dispersivities: tuple[float, float], density: float
) -> None:
    """A section with the buoyancy package. Its fixed heads are the sea, held at a concentration of 1."""
    simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(days, steps, 1.0)])
    flow, transport = mf6.ModflowGwf(simulation, modelname="f"), mf6.ModflowGwt(simulation, modelname="t")
    for owner, package, closure in ((flow, mf6.ModflowGwfdis, 1e-5), (transport, mf6.ModflowGwtdis, 1e-4)):
        solver = mf6.ModflowIms(
            simulation,
            filename=f"{owner.name}.ims",
            outer_maximum=100,
            inner_maximum=300,
            outer_dvclose=10 * closure,
            inner_dvclose=closure,
            rcloserecord=1e-3,
            linear_acceleration="bicgstab",
            relaxation_factor=0.97,
        )
        simulation.register_ims_package(solver, [owner.name])
        layers, _, columns = model.shape
        package(
            owner,
            nlay=layers,
            nrow=1,
            ncol=columns,
            delr=model.grid.cell_width,
            delc=1.0,
            top=0.0,
            botm=model.bottom[:, 0, 0],
        )
    mf6.ModflowGwfic(flow, strt=0.0)
    mf6.ModflowGwfnpf(flow, k=np.array(model.k), k33=np.array(model.kv), save_specific_discharge=True)
    mf6.ModflowGwfbuy(flow, packagedata=[(0, density - 1000, 0.0, "t", "concentration")])
    sea, ridge, marsh = model.boundaries
    mf6.ModflowGwfchd(flow, stress_period_data=[(tuple(cell), 0.0) for cell in sea.cells])
    mf6.ModflowGwfwel(flow, stress_period_data=[(tuple(cell), rate) for cell, rate in zip(ridge.cells, ridge.value)])
    mf6.ModflowGwfriv(
        flow,
        stress_period_data=[
            (tuple(cell), *rest) for cell, *rest in zip(marsh.cells, marsh.value, marsh.conductance, marsh.bed)
        ],
    )
    mf6.ModflowGwtic(transport, strt=0.0)
    mf6.ModflowGwtmst(transport, porosity=np.array(model.porosity))
    mf6.ModflowGwtadv(transport, scheme="tvd")
    mf6.ModflowGwtdsp(transport, alh=dispersivities[0], ath1=dispersivities[1])
    mf6.ModflowGwtssm(transport)
    mf6.ModflowGwtcnc(transport, stress_period_data=[(tuple(cell), 1.0) for cell in sea.cells])
    mf6.ModflowGwtoc(transport, concentration_filerecord="t.ucn", saverecord=[("concentration", "last")])
    mf6.ModflowGwfgwt(simulation, exgtype="GWF6-GWT6", exgmnamea="f", exgmnameb="t")
    simulation.write_simulation(silent=True)


def concentrations(folder: Path) -> Any:
    return flopy.utils.HeadFile(folder / "t.ucn", text="concentration").get_alldata()[-1]


def heads(folder: Path) -> Any:
    return flopy.utils.HeadFile(folder / "f.hds").get_alldata()[-1]
