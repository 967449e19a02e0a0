"""What reads a model gives the same answer in feet and seconds as in metres and days."""

import numpy as np
import pytest
from gis import box_model, layer, run

TEMPORARY = "TEMPORARY_OUTPUT"
SYSTEMS = ((1.0, 1.0, {}), (0.3048, 1 / 86400, {"LENGTH_UNIT": "ft", "TIME_UNIT": "seconds"}))


def in_plan(length, time, units):
    west = layer(("LINESTRING (0 0, 0 -50)", {"head": 5 / length}))
    well = layer(("POINT (72 -23)", {"pumping": 10 / length**3 * time}))
    inputs = box_model(BOTTOM=-10 / length, K=2 / length * time, FIXED_HEADS=west, WELLS=well, **units)
    return run("flow", **inputs)["MODEL"]


def zones(length, time, units):
    model = in_plan(length, time, units)
    outcome = run("protectionzones", MODEL=model, RULES="germany", ZONES=TEMPORARY, PATHLINES=TEMPORARY)
    return [row["area"] * length**2 for row in outcome.rows("ZONES")] + [outcome.rows("PATHLINES")[0]["days"]]


def plume(length, time, units):
    outcome = run(
        "transport", MODEL=in_plan(length, time, units), DURATION=300 / time, DISPERSIVITY=3 / length,
        DIFFUSION=0.01 / length**2 * time, HALF_LIFE=200 / time, THRESHOLD=0.1, PLUME=TEMPORARY, BREAKTHROUGH=TEMPORARY,
        SOURCES=layer(("POINT (35 -25)", {"mass_rate": 5 / length**3 * time})),
    )  # fmt: skip
    outline, last = outcome.rows("PLUME")[0], outcome.rows("BREAKTHROUGH")[-1]
    masses = [outline["mass"] * length**3, last["mass"] * length**3]
    return [outline["area"] * length**2, last["time"] * time, last["conc"], *masses]


def heat(length, time, units):
    model, source = in_plan(length, time, units), layer(("POINT (35 -25)", {"power": 900}))
    outcome = run("heat", MODEL=model, DURATION=300 / time, DISPERSIVITY=3 / length, SOURCES=source)
    return outcome.raster("TEMPERATURE").ravel()


def wedge(length, time, units):
    east, base = 90 / length, -10 / length
    sea = layer((f"LINESTRING ({east} 0, {east} {base})", {"head": 0, "conc": 35}), crs="")
    land = layer((f"LINESTRING (0 0, 0 {base})", {"inflow": 0.02 / length * time}), crs="")
    model = run(
        "flow", ORIENTATION="section", EXTENT=f"0,{east},{base},0", CELL_SIZE=6 / length, CELL_HEIGHT=2 / length,
        K=10 / length * time, AQUIFER_TYPE="confined", FIXED_HEADS=sea, INFLOWS=land, MODEL=TEMPORARY, **units,
    )["MODEL"]  # fmt: skip
    outputs = dict.fromkeys(("TOE", "INTERFACE", "HEAD", "REPORT"), TEMPORARY)
    outcome = run("saltwater", MODEL=model, DURATION=500 / time, DISPERSIVITY=0.5 / length, **outputs)
    found = outcome.rows("TOE")[0]["x"], outcome.raster("INTERFACE")[0, 0, -2], outcome.raster("HEAD")[0, 0, 0]
    return np.array(found) * length


def log(length, time, units):
    fields = {"thickness": 20 / length, "k": 9 / length * time, "head": -1 / length, "screened": "yes"}
    outcome = run(
        "wellflow", LAYERS=layer(("POINT (0 0)", fields)), PUMPING=300 / length**3 * time, RINGS=40, SUBLAYERS=6,
        RECHARGE=3e-4 / length * time, RULES="england", WELLS=layer(("POINT (0 0)", {"name": "W"})),
        ZONES=TEMPORARY, RADII=TEMPORARY, **units,
    )  # fmt: skip
    radii = [row["radius"] * length for row in outcome.rows("RADII")]
    drawn = [zone.geometry().area() for zone in outcome.layer("ZONES").getFeatures()]
    return [outcome["WELL_HEAD"] * length, *radii, *drawn]


@pytest.mark.parametrize("figures", [zones, plume, heat, wedge, log])
def test_feet_and_seconds_change_no_result(figures):
    metric, imperial = (figures(*system) for system in SYSTEMS)
    assert imperial == pytest.approx(metric, rel=1e-4)
