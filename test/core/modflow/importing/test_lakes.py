"""LAK and LAK3, in small models that FloPy writes."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from imported_models import solved
from routed_models import random_routed, valley
from scipy.optimize import brentq

from phreatic.core import InputError, Units, export_modflow6, lake_levels, solve_flow
from phreatic.core.modflow.importing.read import import_modflow

flopy = pytest.importorskip("flopy")
pytestmark = pytest.mark.filterwarnings("ignore:The program mf2005")

FOOT, AREA = 0.3048, 100 * 60
FLOOR, BANK = ((1, 0, 2), "vertical", 0.02, 0, 0, 0, 0), ((0, 0, 1), "horizontal", 0.1, 0, 0, 50, 60)
LAKE = np.array([[[0, 0, 1, 0, 0]], [[0] * 5]])
WEIR = 2 / 3 * 0.61 * (2 * 9.80665) ** 0.5 * 86_400
TABLE = [(10, 0, 2000, 0), (12, 5000, 3000, 2500), (19, 33_000, 5000, 7000)]


def six(folder, lakes, periods, *, head=None, newton=True, steady=False, tables=(), units="meters", **options):
    """Two layers from 20 to 10 to 0, with a hole in the upper one. `lakes` has each one's connections.

    With a `head`, all cells stay at that. Else there are recharge and evapotranspiration, and a fixed head at one end.
    """
    mf6 = flopy.mf6
    simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    mf6.ModflowTdis(simulation, nper=len(periods), perioddata=[(10, 2, 1)] * len(periods), time_units="days")
    mf6.ModflowIms(simulation, complexity="moderate", outer_dvclose=1e-7, inner_dvclose=1e-9, outer_maximum=300)
    model = mf6.ModflowGwf(simulation, modelname="m", newtonoptions="newton" if newton else None)
    cells = np.ones((2, 1, 7), int)
    cells[0, 0, [2, 4]] = 0
    mf6.ModflowGwfdis(
        model, nlay=2, nrow=1, ncol=7, delr=100, delc=60, top=20, botm=[10, 0], idomain=cells, length_units=units
    )
    mf6.ModflowGwfnpf(model, icelltype=[1, not newton], k=5, k33=0.5)
    mf6.ModflowGwfic(model, strt=head or 14)
    mf6.ModflowGwfsto(model, iconvert=1, ss=1e-5, sy=0.1, **{"steady_state" if steady else "transient": {0: True}})
    mf6.ModflowGwfoc(model, head_filerecord="m.hds", saverecord=[("head", "all")])
    if head:
        mf6.ModflowGwfghb(model, stress_period_data=[(tuple(cell), head, 1e10) for cell in np.argwhere(cells)])
    else:
        mf6.ModflowGwfchd(model, stress_period_data=[((1, 0, 0), 13)])
        highest = 1 - cells[0]
        mf6.ModflowGwfrcha(model, irch=highest, recharge=2e-3)
        mf6.ModflowGwfevta(model, ievt=highest, surface=15, rate=1e-3, depth=6)
    lak = mf6.ModflowGwflak(
        model, nlakes=len(lakes), noutlets=len(options.get("outlets", ())), ntables=len(tables), boundnames=True,
        packagedata=[(at, options.get("start", 15), len(own), "mere") for at, own in enumerate(lakes)],
        connectiondata=[(at, number, *one) for at, own in enumerate(lakes) for number, one in enumerate(own)],
        tables=[(lake, f"{lake}.tab") for lake in tables] or None, stage_filerecord="m.stage", time_conversion=86_400,
        perioddata={at: rows for at, rows in enumerate(periods) if rows},
        **{name: value for name, value in options.items() if name != "start"},
    )  # fmt: skip
    lak.ts.initialize(
        filename="m.ts", timeseries=[(0, 0), (100, 1000)], time_series_namerecord="flood",
        interpolation_methodrecord="linear",
    )  # fmt: skip
    for lake in tables:
        count = 4 if "embedded" in lakes[lake][0][1] else 3
        rows = [row[:count] for row in TABLE]
        mf6.ModflowUtllaktab(model, nrow=3, ncol=count, table=rows, filename=f"{lake}.tab", parent_file=lak)
    simulation.write_simulation(silent=True)
    return folder / "mfsim.nam"


def older(folder, fluxes, *, head=13.0, steady=False, lakes=(0, 0, 1, 0, 0), **options):
    """The same layers in feet, whose heads all stay at `head`."""
    package, count = flopy.modflow, len(lakes)
    model = package.Modflow("m", model_ws=str(folder))
    package.ModflowDis(model, 2, 1, count, len(fluxes), 100, 60, 0, 20, [10, 0], 10, steady=steady, lenuni=1)
    numbers = np.array([[lakes], [[0] * count]])
    package.ModflowBas(model, 1 - (numbers > 0), head)
    package.ModflowLpf(model, laytyp=[1, 0], hk=5, vka=0.5)
    package.ModflowGhb(model, stress_period_data={0: [(*cell, head, 1e10) for cell in np.argwhere(numbers == 0)]})
    given = {"theta": 1.0, "stages": 15.0, "bdlknc": 0.02, "lakarr": numbers, "nssitr": 50, "sscncr": 1e-6, **options}
    by_lake = {at: {lake: [*row, 0, 99] for lake, row in enumerate(rows)} for at, rows in enumerate(fluxes)}
    package.ModflowLak(model, nlakes=max(lakes), flux_data=by_lake, **given)
    return model


def levels_of(files, folder):
    if not isinstance(files, type(folder)):
        files.write_input()
        files = folder / "m.nam"
    found = lake_levels(solved(import_modflow(files).model, folder))
    gains = found.precipitation + found.inflow + found.from_streams + found.from_aquifer
    losses = found.evaporation + found.to_aquifer + found.outflow
    np.testing.assert_allclose(gains - losses, found.storage_change, atol=1e-4)
    return found


def in_series(*leakances):
    return 1 / sum(1 / one for one in leakances)


@pytest.mark.parametrize(
    ("connection", "options", "expected"),
    [
        (FLOOR, {}, AREA * in_series(0.02, 0.1)),
        ((*FLOOR[:2], "none", *FLOOR[3:]), {}, AREA * 0.1),
        (FLOOR, {"surfdep": 8}, AREA * in_series(0.02, 0.1) * 5 / 8),
        (BANK, {}, 60 * 5 * in_series(0.1, 0.1)),
        (BANK, {"newton": False}, 60 * 4 * in_series(0.1, 0.1)),
        ((*BANK[:3], 12, 14, *BANK[5:]), {"newton": False}, 60 * 1.5 * in_series(0.1, 0.1)),
        (((1, 0, 1), *BANK[1:]), {}, 60 * 10 * in_series(0.1, 0.1)),
        (((0, 0, 1), "embeddedv", 0.1, 0, 0, 2, 0), {"tables": [0]}, (2500 + 4500 * 3 / 7) * in_series(0.1, 0.25)),
    ],
)
def test_each_connection_conducts_by_its_wet_part(connection, options, expected, tmp_path):
    found = levels_of(six(tmp_path, [[connection]], [[(0, "status", "constant")]], head=13, **options), tmp_path)
    assert found.names == ("mere",)
    assert found.to_aquifer[-1, 0] == pytest.approx(2 * expected, rel=1e-6)


def test_outlets_share_the_outflow_and_feed_other_lakes(tmp_path):
    outlets = [(0, 0, 1, "weir", 14, 0.1, 0, 0), (1, 0, -1, "manning", 14.1, 0.5, 0.03, 1e-3)]
    outlets += [(2, 0, 1, "specified", 0, 0, 0, 0)]
    given = [(0, "inflow", 1500), (0, "runoff", 500), (0, "withdrawal", 300), (2, "rate", -200)]
    lined = (*FLOOR[:2], 0.0, *FLOOR[3:])
    files = six(tmp_path, [[lined], [FLOOR]], [given], head=13, steady=True, outlets=outlets, units="feet")
    found = levels_of(files, tmp_path)

    def over_weir(stage):
        return WEIR * 0.1 * (stage - 14) ** 1.5

    stage = brentq(lambda at: over_weir(at) + 86_400 / 0.03 * 0.5 * 1e-3**0.5 * (at - 14.1) ** (5 / 3) - 1500, 14.1, 20)
    below = 13 + (over_weir(stage) + 200) / (AREA * in_series(0.02, 0.1))
    assert found.names == ("mere 1", "mere 2")
    assert found.stage[-1] / FOOT == pytest.approx([stage, below], abs=1e-5)
    assert any("do not fit" in one.text for one in import_modflow(files).findings)


def test_a_lake_fills_by_its_table_and_follows_its_status(tmp_path):
    periods = [[(0, "inflow", "flood")], [(0, "status", "inactive")], [(0, "status", "constant"), (0, "stage", 11)]]
    periods += [[(0, "status", "active"), (0, "inflow", 0), (0, "withdrawal", 400)]]
    found = levels_of(six(tmp_path, [[(*FLOOR[:2], 0.0, *FLOOR[3:])]], periods, head=13, tables=[0]), tmp_path)
    filled = 15 + 500 / 4000
    assert 10 < found.stage[-1, 0] < 10.01
    assert found.stage[:7, 0] == pytest.approx([15 + 125 / 4000, filled, filled, filled, 11, 11, 10.2], abs=1e-9)


@pytest.mark.parametrize("theta", [0.0, 0.5, 1.0])
def test_lak3_weighs_the_old_stage_and_the_new(theta, tmp_path):
    found = levels_of(older(tmp_path, [[(0.01, 0.004, -0.5, 6)]] * 3, theta=theta), tmp_path)
    conductance = AREA * in_series(0.02, 0.1) + 2 * 60 * 3 * in_series(0.02, 0.1)
    stage, rate, gain = 15.0, 10 * conductance / AREA, 10 * (0.006 + 0.005 - 6 / AREA)
    for _ in range(3):
        stage = (stage + gain - rate * ((1 - theta) * stage - 13)) / (1 + rate * theta)
    assert found.stage[-1, 0] / FOOT == pytest.approx(stage, abs=1e-6)


@pytest.mark.parametrize(("theta", "pumped", "warns"), [(0.5, 9000, True), (1.0, 9000, False), (0.5, 6, False)])
def test_a_lake_that_runs_empty_is_doubted_if_its_old_stage_counts(theta, pumped, warns, tmp_path):
    older(tmp_path, [[(0, 0, 0, pumped)]] * 2, theta=theta).write_input()
    flow = solved(import_modflow(tmp_path / "m.nam").model, tmp_path).flow
    assert any("'LAK 1' runs empty" in text for text in flow.warnings) == warns


@pytest.mark.parametrize(("sill", "expected"), [(12.0, [14.5, 14.5]), (15.0, [14.0, 15.0]), (17.0, [13.0, 16.0])])
def test_sublakes_level_out_over_their_sill(sill, expected, tmp_path):
    given = {"stages": [13.0, 15.0], "bdlknc": 0.0, "sill_data": {0: [([2, 1, 2], [sill])]}}
    model = older(tmp_path, [[(0, 0, 0, 0), (0, 0, AREA / 10, 0)]], lakes=(0, 1, 2, 0), **given)
    assert levels_of(model, tmp_path).stage[-1] / FOOT == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("flow", [0, 2500])
def test_a_lake_of_lak3_spills_into_a_segment(flow, tmp_path):
    model, package = older(tmp_path, [[(0, 0, 2000, 0)]], steady=True, bdlknc=0.0), flopy.modflow.ModflowSfr2
    reaches, segment = package.get_empty_reach_data(2), package.get_empty_segment_data(1)
    reaches["j"], reaches["iseg"], reaches["ireach"], reaches["rchlen"] = [3, 4], 1, [1, 2], 50
    given = {"nseg": 1, "icalc": 1, "iupseg": -1, "flow": flow, "roughch": 0.03, "elevup": 15, "elevdn": 14.9}
    for name, value in {**given, "width1": 0.1, "width2": 0.1, "thickm1": 1, "thickm2": 1}.items():
        segment[name] = value
    package(model, nstrm=2, nss=1, const=128_390, reach_data=reaches, segment_data={0: segment})
    depth = 1 - 0.2**0.5 if flow else (2000 / (128_390 / 0.03 * 0.1 * 1e-3**0.5)) ** 0.6
    assert levels_of(model, tmp_path).stage[-1, 0] / FOOT == pytest.approx(15 + depth, abs=1e-3)


def test_a_table_of_lak3_may_lie_in_a_subfolder(tmp_path):
    (tmp_path / "input").mkdir()
    stages = np.linspace(10, 25, 151)
    np.savetxt(tmp_path / "input/lake.txt", np.column_stack([stages, 6000 * (stages - 10), np.full(151, 6000)]))
    older(tmp_path, [[(0, 0, 0, 0)]], options=["TABLEINPUT"], tab_files=["input/lake.txt"]).write_input()
    name_file = tmp_path / "m.nam"
    name_file.write_text(name_file.read_text().replace(" lake.txt", " input/lake.txt"))
    assert [one.kind for one in import_modflow(name_file).model.boundaries].count("lakes") == 1


def test_what_cannot_be_imported_is_refused_by_name(tmp_path):
    ring = [(0, 0, 1, "weir", 14, 1, 0, 0), (1, 1, 0, "weir", 14, 1, 0, 0)]
    with pytest.raises(InputError, match=r"DEV_MAXIMUM_OUTLET_DEPTH.*LAK: It leads water round"):
        import_modflow(six(tmp_path, [[FLOOR], [BANK]], [[]], outlets=ring, dev_maximum_outlet_depth=1.0))
    older(tmp_path, [[(0, 0, 0, 0)]] * 2, bdlknc={0: 0.02, 1: 0.04}, lakarr=dict.fromkeys((0, 1), LAKE)).write_input()
    with pytest.raises(InputError, match="BDLKNC changes in stress period 2"):
        import_modflow(tmp_path / "m.nam")
    older(tmp_path, [[(0, 0, 0, 0)]] * 2).write_input()
    lines = (tmp_path / "m.lak").read_text().splitlines()
    (tmp_path / "m.lak").write_text("\n".join([*lines[:-2], "0 -1 0", ""]))
    with pytest.raises(InputError, match="ITMP of 0"):
        import_modflow(tmp_path / "m.nam")


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("m.lak", "horizontal", "sideways", "CLAKTYPE"),
        ("m.lak", "1 1 2  horizontal", "1 1 9  horizontal", "CELLID"),
        ("m.lak", "1  inflow", "3  inflow", "PERIOD 1 INFLOW"),
        ("0.tab", "12.0", "20.0", "STAGE"),
    ],
)
def test_a_damaged_file_is_named(file, old, new, named, tmp_path):
    files = six(tmp_path, [[FLOOR, BANK]], [[(0, "inflow", 5)]], tables=[0])
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{file}.*{named}"):
        import_modflow(files)


def two_lakes(folder, **options):
    """The first spills into the second, which is then pumped until its floor shows."""
    lakes = [[FLOOR, BANK, ((0, 0, 3), *BANK[1:])], [((1, 0, 4), *FLOOR[1:]), ((0, 0, 5), *BANK[1:])]]
    outlets = [(0, 0, 1, "weir", 14.8, 0.1, 0, 0), (1, 1, -1, "manning", 14.5, 0.2, 0.03, 1e-3)]
    periods = [[(0, "inflow", "flood"), (0, "rainfall", 3e-3), (1, "evaporation", 4e-3), (1, "withdrawal", 50)]]
    periods += [[(0, "invert", 14.2), (1, "status", "constant"), (1, "stage", 13.5)], [(1, "status", "inactive")]]
    periods += [[(1, "status", "active"), (1, "runoff", 20)]]
    return six(folder, lakes, periods, outlets=outlets, **options)


def embedded(folder, **options):
    periods = [[(0, "rainfall", 0.02), (0, "evaporation", 4e-3)]]
    return six(folder, [[((0, 0, 3), "embeddedh", 0.01, 0, 0, 20, 0)]], periods, tables=[0], **options)


def run_modflow(folder, heads, stages):
    assert "Normal termination" in subprocess.run(["mf6"], cwd=folder, capture_output=True, text=True).stdout
    found = (
        flopy.utils.HeadFile(folder / name, text=text).get_data() for name, text in ((heads, "head"), (stages, "stage"))
    )
    return [np.where(abs(one) < 1e20, one, np.nan) for one in found]


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not installed")
@pytest.mark.parametrize(
    ("write", "options"),
    [
        (two_lakes, {"surfdep": 4.5}),
        (two_lakes, {"newton": False, "tables": [1]}),
        (embedded, {"steady": True}),
        (embedded, {"newton": False}),
    ],
)
def test_modflow_agrees_with_the_import_and_with_its_export(write, options, tmp_path):
    run = solved(import_modflow(write(tmp_path, **options)).model, tmp_path)
    export_modflow6(run, tmp_path / "out")
    runs = run_modflow(tmp_path, "m.hds", "m.stage"), run_modflow(tmp_path / "out", "model.hds", "lakes.stage")
    for heads, stages in runs:
        np.testing.assert_allclose(run.flow.head, heads, rtol=0, atol=2e-4)
        np.testing.assert_allclose(run.flow._lake_stages[-1], stages.ravel(), rtol=0, atol=2e-4)


MODELS = {
    "valley": lambda _: valley(),
    "steady in feet": lambda _: dataclasses.replace(valley(), schedule=None, units=Units("ft", "seconds")),
    "confined": lambda _: dataclasses.replace(valley(), unconfined=False, initial_head=20.0),
    "beds above their cells": lambda _: dataclasses.replace(valley(), top=19.0, surface_leakance=0.0),
    "shallow": lambda _: random_routed(1, size=12, transient=True, decades=1),
    "pumped dry": lambda _: random_routed(42, size=12, transient=False, decades=None),
    "imported": lambda folder: import_modflow(two_lakes(folder, newton=False, surfdep=1.0)).model,
}


@pytest.mark.parametrize("name", MODELS)
def test_export_and_import_give_the_same_heads_and_stages(name, tmp_path):
    run = solved(MODELS[name](tmp_path), tmp_path)
    export_modflow6(run, tmp_path / "out")
    back = solve_flow(import_modflow(tmp_path / "out" / "mfsim.nam").model)
    np.testing.assert_allclose(back.head, run.flow.head, rtol=0, atol=1e-3)
    steps = max(len(run.flow._lake_stages) - 1, 1)
    np.testing.assert_allclose(back._lake_stages[-steps:], run.flow._lake_stages[-steps:], rtol=0, atol=1e-3)
