"""The models are rows of cells that no water passes between, so each head is a closed form of its own stresses."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from imported_models import solved

from phreatic.core import (
    InputError,
    MeasuredHead,
    ObservationPoint,
    Shape,
    calibrate,
    import_modflow,
    observe_heads,
    solve_flow,
)
from phreatic.core.aquifer.regridding import regridded
from phreatic.core.flow._simulation import Simulation
from phreatic.core.model.time import StressPeriod
from phreatic.core.modflow.importing._entries import Listed, joined_boundary
from phreatic.core.modflow.importing._time_series import step_values
from phreatic.core.modflow.importing._timeline import Timeline

pytest.importorskip("flopy")

TIED = "\n".join(f"{layer} 1 {column} 10 1" for layer in (1, 2) for column in (1, 2, 3))
"""Each cell's head is 10 m plus what flows into it, in m³/d. Its area is 100 m²."""


def blocks(**bodies):
    return "".join(
        f"BEGIN {name.replace('_', ' ')}\n{body}\nEND {name.split('_')[0]}\n" for name, body in bodies.items()
    )


def listed(options="", sizes="", **periods):
    return blocks(options=options, dimensions=f"MAXBOUND 9\n{sizes}", **periods)


def modflow_6(folder, files, *, idomain="CONSTANT 1", celltype=0, transport=""):
    """Three steady periods of two steps of a day."""
    files = {
        "m.dis": blocks(
            options="LENGTH_UNITS meters",
            dimensions="NLAY 2\nNROW 1\nNCOL 3",
            griddata="DELR\nCONSTANT 10\nDELC\nCONSTANT 10\nTOP\nCONSTANT 20\nBOTM LAYERED\nCONSTANT 0\nCONSTANT -20\n"
            f"IDOMAIN\n{idomain}",
        ),
        "m.npf": blocks(griddata=f"ICELLTYPE\nCONSTANT {celltype}\nK\nCONSTANT 1e-12"),
        "m.ic": blocks(griddata="STRT\nCONSTANT 10"),
        "tied.ghb": listed(period_1=TIED),
        **files,
    }
    kinds = {name: name.split(".") for name in files}
    lines = [
        f"{kind}6 {name} {stem}" for name, (stem, kind) in kinds.items() if kind not in ("ts", "tas", "txt", "ssm")
    ]
    lines = [line.removesuffix(" m") for line in lines]
    files["m.nam"] = blocks(options="NEWTON", packages="\n".join(lines))
    files["t.nam"] = blocks(packages=f"DIS6 m.dis\nSSM6 {transport}")
    files["m.tdis"] = blocks(options="TIME_UNITS days", dimensions="NPER 3", perioddata="2 2 1\n" * 3)
    models = "GWF6 m.nam m" + "\nGWT6 t.nam t" * bool(transport)
    files["mfsim.nam"] = blocks(timing="TDIS6 m.tdis", models=models)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "mfsim.nam"


def modflow_2005(folder, files, *, ibound="1 1 1"):
    files = {
        "dis": "2 1 3 3 4 2\n0 0\nCONSTANT 10\nCONSTANT 10\nCONSTANT 20\nCONSTANT 0\nCONSTANT -20\n" + "2 2 1 SS\n" * 3,
        "bas6": f"FREE\nINTERNAL 1 (FREE) 0\n{ibound}\nCONSTANT 1\n-999\nCONSTANT 7\nCONSTANT 7\n",
        "lpf": "0 -1e30 0\n0 0\n0 0\n1 1\n0 0\n0 0\n" + "CONSTANT 1e-12\n" * 4,
        "ghb": f"6 0\n6\n{TIED}\n-1\n-1\n",
        **files,
    }
    for kind, text in files.items():
        (folder / f"m.{kind}").write_text(text)
    (folder / "m.nam").write_text("".join(f"{kind.upper()} {unit} m.{kind}\n" for unit, kind in enumerate(files, 11)))
    return folder / "m.nam"


def rises(model):
    """Above 10 m, as (step, layer, column)."""
    heads = [state.head.copy() for state in Simulation(model).states()]
    return np.array(heads[-6:]).reshape(-1, 2, 3) - 10


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


def texts(imported, fate):
    return " ".join(f"{one.package}: {one.text}" for one in imported.findings if one.fate == fate)


@pytest.mark.parametrize(
    ("method", "expected"),
    [("stepwise", [0, 0, 3, 6]), ("linear", [0, 2, 5.5, 6]), ("linearend", [0, 4, 6, 6])],
)
def test_a_series_gives_each_step_its_mean_or_its_last_value(method, expected):
    timeline = Timeline([StressPeriod(0, 1, 1, is_steady=True), StressPeriod(8, 4, 1, is_steady=False)])
    values = step_values(np.array([0.0, 3, 6]), np.array([0.0, 6, 6]), method, timeline)
    assert values[:4].tolist() == expected
    assert np.isnan(values[4])


@pytest.mark.parametrize("kind", ["wells", "rivers"])
@pytest.mark.parametrize("seed", range(10))
def test_joined_lists_give_each_step_what_was_listed(kind, seed):
    random, steps = np.random.default_rng(seed), 7
    timeline = Timeline([StressPeriod(0, 1, 1, is_steady=True), StressPeriod(9, steps - 1, 1.3, is_steady=False)])
    layout = SimpleNamespace(timeline=timeline, active=np.ones((1, 2, 2), bool), model_cells=lambda cells: cells)

    def one_list(step):
        count = random.integers(0, 7)
        values = random.integers(1, 3, (3, count)).astype(float)
        return Listed(step, random.integers(0, (1, 2, 2), (count, 3)), random.choice(["a", "b"], count), *values)

    packages = [[one_list(step) for step in np.sort(random.choice(steps, 4, replace=False))] for _ in range(2)]
    joined = joined_boundary(kind, map(iter, packages), layout)
    for step, time in enumerate(timeline.holds_from):
        change = joined._by_period.of(joined._by_period.row_at(time), np.arange(len(joined.cells)))
        own = [joined.value + change.value, joined.conductance * change.conductance, joined.bed + change.bed]
        used = 1 if kind == "wells" else 3
        lines = zip(joined.cells.tolist(), np.array(joined.names)[joined.feature], *np.round(own[:used], 9))
        current = [one for package in packages for one in [one for one in package if one.step <= step][-1:]]
        given = [line for one in current for line in zip(one.cells.tolist(), one.names, *one[3 : 3 + used])]
        assert sorted(line for line in lines if all(line[2:])) == sorted(given)


def test_wells_have_names_places_series_and_multipliers(tmp_path):
    options = "BOUNDNAMES\nAUXILIARY by Salt\nAUXMULTNAME by\nTS6 FILEIN q.ts"
    first = "1 1 1 -1 2 0 'Town Well'\n2 1 1 Ramp 1 0 'town well'\n1 1 2 3 1 35 # no name\n2 1 2 1 1 35\n1 1 3 -1 1 0"
    files = {
        "pumps.wel": listed(options, period_1=first, period_2="", period_3="OPEN/CLOSE q.txt"),
        "q.txt": "2 1 1 ramp 2 0 Field\n2 1 3 -2 1 0 Field\n",
        "q.ts": blocks(attributes="NAME ramp\nMETHOD linear\nSFAC -1", timeseries="0 0\n6 3"),
        "t.ssm": blocks(options="", sources="pumps AUX salt"),
    }
    imported = import_modflow(modflow_6(tmp_path, files, idomain="INTERNAL\n1 1 0 1 1 1", transport="t.ssm"))
    (wells,) = (one for one in imported.model.boundaries if one.kind == "wells")
    assert wells.names == ("Town Well", "WEL R1 C2", "Field")
    np.testing.assert_array_equal(wells.points, [(5, 5), (15, 5), (np.nan, np.nan)])
    assert wells.conc.tolist() == [0, 35, 0]
    found = rises(imported.model)
    close(found[:, 0, :2], [(-2, 3)] * 2 + [(0, 0)] * 4)
    close(found[:, 1].T, [(-0.25, -0.75, 0, 0, -4.5, -5.5), (1, 1, 0, 0, 0, 0), (0, 0, 0, 0, -2, -2)])
    assert "WEL: Entries in inactive cells are left out (1 cell)." in texts(imported, "unused")


def test_each_package_of_wells_has_its_own_cutback(tmp_path):
    files = {
        "tied.ghb": listed(period_1=TIED.replace(" 10 1", " 15 1")),
        "a.wel": listed("BOUNDNAMES\nAUTO_FLOW_REDUCE 1", period_1="1 1 1 -10 Farm"),
        "b.wel": listed("BOUNDNAMES", period_1="1 1 2 -10 Farm"),
    }
    head = solve_flow(import_modflow(modflow_6(tmp_path, files, celltype=1)).model).head
    close(head[0, 0], [10, 5, 15])  # At half the cell's thickness, half the rate is left.


def test_a_well_of_the_standard_formulation_is_not_cut_back(tmp_path):
    name = modflow_6(tmp_path, {"a.wel": listed(period_1="1 1 1 -9.9")}, celltype=1)
    (tmp_path / "m.nam").write_text((tmp_path / "m.nam").read_text().replace("NEWTON", ""))
    close(solve_flow(import_modflow(name).model).head[0, 0, 0], 0.1)


def test_a_head_that_is_fixed_for_a_while_holds_for_that_while(tmp_path):
    files = {"sea.chd": listed(period_1="1 1 1 12\n1 1 2 13", period_2="1 1 1 14", period_3="1 1 1 14\n1 1 3 8")}
    files["tied.ghb"] = listed(period_1=TIED.replace(" 10 1", " 10 1e-11"))
    imported = import_modflow(modflow_6(tmp_path, files))
    found = rises(imported.model)[::2, 0]
    close([*found[:, 0], found[0, 1], found[2, 2]], [2, 4, 4, 3, -2])
    assert 0 < found[1, 1] < 3
    assert "fixed for only a part of the run (2 cells)" in texts(imported, "approximated")


def test_the_budget_of_a_head_that_is_fixed_for_a_while_is_modflows(tmp_path):
    files = {
        "m.npf": blocks(griddata="ICELLTYPE\nCONSTANT 0\nK\nCONSTANT 0.05\nK33\nCONSTANT 1e-12"),
        "m.sto": blocks(griddata="ICONVERT\nCONSTANT 0\nSS\nCONSTANT 1e-3", period_1="TRANSIENT"),
        "sea.chd": listed("BOUNDNAMES", period_2="1 1 1 14 tied", period_3=""),
        "a.wel": listed(period_1="1 1 1 -3"),
    }
    model = import_modflow(modflow_6(tmp_path, files)).model
    budget, heads = solve_flow(model).budget, rises(model)
    net = dict(zip(budget.terms, (budget.inflow - budget.outflow).T))
    close(net["wells"], [-3, -3, 0, 0, -3, -3])
    close(net["fixed_heads"], [0, 0, *(4 - heads[2:4, 0, 1]), 0, 0])
    close(net["general_heads"][2:4], -heads[2:4, 0, 1:].sum(axis=1))
    close(net["storage"][2], 2 * (heads[1] - heads[2])[0, 1:].sum())


def test_recharge_goes_where_and_when_the_packages_put_it(tmp_path):
    files = {
        "a.rch": blocks(
            options="READASARRAYS\nAUXILIARY other by\nAUXMULTNAME by\nTAS6 FILEIN r.tas",
            period_1="RECHARGE\nCONSTANT 0.01\nother\nCONSTANT 9\nby\nINTERNAL\n1 2 3",
            period_2="IRCH\nINTERNAL\n1 2 2\nRECHARGE TIMEARRAYSERIES rain\nby\nCONSTANT 1",
            period_3="RECHARGE\nCONSTANT 0.01",
        ),
        "r.tas": blocks(
            attributes="NAME rain\nMETHOD linear\nSFAC 0.01", time_0="CONSTANT 0", time_6="OPEN/CLOSE r.txt FACTOR 2"
        ),
        "r.txt": "3 3\n3\n",
        "b.rch": listed(period_3="1 1 1 0.01\n1 1 1 0.02"),
    }
    model = import_modflow(modflow_6(tmp_path, files, idomain="INTERNAL\n1 1 0 1 1 1")).model
    found = rises(model)
    close(found[:, 0, :2].T, [(1, 1, 2.5, 3.5, 3, 3), (2, 2, 0, 0, 0, 0)])
    close(found[:, 1].T, [[0] * 6, (0, 0, 2.5, 3.5, 0, 0), (0, 0, 2.5, 3.5, 0, 0)])
    close(rises(dataclasses.replace(model, recharge=2 * model.recharge))[:, 1], 2 * found[:, 1])
    finer = dataclasses.replace(model.grid, rows=2, row_heights=(5.0, 5.0))
    close(solve_flow(regridded(model, finer)).budget.inflow, solve_flow(model).budget.inflow)


def test_evapotranspiration_follows_its_segments_and_its_surface(tmp_path):
    line = "{} 1 {} {} 0.01 4 0.5 0.2"
    first = "\n".join([line.format(1, 1, 10), line.format(1, 2, 13), line.format(2, 3, 5)])
    files = {"a.evt": listed(sizes="NSEG 2", period_1=first, period_3=line.format(1, 1, 15))}
    found = rises(import_modflow(modflow_6(tmp_path, files)).model)
    close(found[0], [(-1 / 1.4, -0.1 / 1.1, 0), (0, 0, -1)])
    close(found[-1], 0)


def test_a_drain_with_a_depth_starts_at_its_foot_and_says_so(tmp_path):
    files = {"a.drn": listed("AUXILIARY d\nAUXDEPTHNAME d", period_1="1 1 1 8 1 0.5\n1 1 2 8 1 -2")}
    imported = import_modflow(modflow_6(tmp_path, files))
    close(solve_flow(imported.model).head[0, 0], [9, 8, 10])
    assert "AUXDEPTHNAME" in texts(imported, "approximated")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.wel", listed(period_1="1 1 4 -1"), "a.wel lacks values in stress period 1"),
        ("a.riv", listed(period_2="1 1 1 10 1 9\n1 1 2 10 1"), "a.riv"),
        ("a.wel", listed("TS6 FILEIN q.ts", period_1="1 1 1 other"), "a.wel has 'other'"),
        ("a.wel", listed("TS6 FILEIN q.ts", period_1="1 1 1 short"), "'short' in q.ts does not cover"),
        ("a.wel", listed("AUXMULTNAME by", period_1="1 1 1 -1"), "auxiliary variable 'by'"),
        ("a.drn", listed(period_1="1 1 1 9 -1"), "DRN: A conductance below zero"),
    ],
)
def test_faulty_lists_are_named(tmp_path, name, text, message):
    files = {name: text, "q.ts": blocks(attributes="NAME short\nMETHOD stepwise", timeseries="0 1\n3 1")}
    with pytest.raises(InputError, match=message):
        import_modflow(modflow_6(tmp_path, files))


def test_fixed_heads_of_modflow_2005_ramp_add_up_and_stay(tmp_path):
    files = {"chd": "3 0\n2\n1 1 1 5 6\n1 1 1 6 7\n0\n1\n1 1 2 12 12\n"}
    imported = import_modflow(modflow_2005(tmp_path, files, ibound="1 -1 1"))
    close(rises(imported.model)[:, 0, :2].T, [(2, 3, 3, 3, 3, 3), (-3, -3, -3, -3, 2, 2)])
    assert "CHD" not in texts(imported, "approximated")


def test_lists_of_modflow_2005_are_reused_emptied_and_scaled(tmp_path):
    files = {
        "wel": "PARAMETER 1 1\n2 0\nq Q 2 1\nSFAC 3\n2 1 1 -1\n1 0\n1 1 1 4\n-1 1\nq\n0 0\n",
        "riv": "1 0\n1\n1 1 2 11 1 12\n-1\n-1\n",
        "drt": "1 0 0 0\n0\n1\nSFAC 2\n2 1 2 7 1\n0\n",
        "fhb": "2 1 0 1 0 0 0\n18 1 0\n0 2\n18 1 0\n2 1 3 0 0 2\n",
    }
    found = rises(import_modflow(modflow_2005(tmp_path, files)).model)
    close(found[::2, :, 0], [(4, 0), (4, -6), (0, 0)])
    close(found[::2, :, 1], [(-1, 0), (-1, -2), (-1, 0)])  # A stage under the bed draws water out, as in MODFLOW.
    close(found[:, 1, 2], np.arange(6) + 0.5)


@pytest.mark.parametrize(("setting", "expected"), [(1, (0, 0, 0)), (2, (1, 1, 0)), (3, (1, 0, 0))])
def test_recharge_of_modflow_2005_finds_its_layer(tmp_path, setting, expected):
    layers = "INTERNAL 1 (FREE) 0\n2 2 0\n" * (setting == 2)
    files = {"rch": f"{setting} 0\n1 1\nCONSTANT 0.01\n{layers}-1 -1\n-1 -1\n"}
    head = solve_flow(import_modflow(modflow_2005(tmp_path, files, ibound="0 -1 1")).model).head
    close(head[1, 0] - 10, expected)
    close(head[0, 0, 2] - 10, setting != 2)


def test_a_binary_list_has_no_names(tmp_path):
    np.array([(2, 1, 3, -4.0, 0.5)], "i4,i4,i4,f8,f8").tofile(tmp_path / "q.bin")
    files = {"a.wel": listed("AUXILIARY by\nAUXMULTNAME by", period_2="OPEN/CLOSE q.bin (BINARY)")}
    model = import_modflow(modflow_6(tmp_path, files)).model
    close(rises(model)[::2, 1, 2], [0, -2, -2])
    assert [one.names for one in model.boundaries] == [("WEL R1 C3",), ("TIED",)]


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        ("INTERNAL FACTOR 2\n1 2 3", (2, 4, 6)),
        ("OPEN/CLOSE by.txt FACTOR 2", (2, 4, 6)),
        ("internal factor 0.0 iprn 3\n1 2 3", (1, 2, 3)),
        ("open/close by.txt, factor, 0", (1, 2, 3)),
        ("INTERNAL FACTOR 2 # factor 3\n1 2 3", (3, 6, 9)),
        ("INTERNAL\n1.0-100 0.2+1 3", (0, 2, 3)),
    ],
)
@pytest.mark.parametrize("names", [("RECHARGE", "by"), ("by", "RECHARGE")])
def test_an_array_has_the_factor_that_modflow_6_gives_it(tmp_path, names, array, expected):
    arrays = f"{names[0]}\nCONSTANT 0.01\n{names[1]}\n{array}"
    files = {
        "a.rch": blocks(options="READASARRAYS\nAUXILIARY by\nAUXMULTNAME by", period_1=arrays),
        "by.txt": "1 2 3\n",
    }
    close(solve_flow(import_modflow(modflow_6(tmp_path, files)).model).head[0, 0] - 10, expected)


def test_a_series_of_arrays_ends_with_the_next_block(tmp_path):
    first, options = "RECHARGE TIMEARRAYSERIES rain", "READASARRAYS\nTAS6 FILEIN r.tas"
    files = {
        "a.rch": blocks(options=options, period_1=first, period_3="IRCH\nCONSTANT 1"),
        "r.tas": blocks(attributes="NAME rain\nMETHOD linear", time_0="CONSTANT 0.01", time_6="CONSTANT 0.01"),
        "m.sto": blocks(griddata="SS\nCONSTANT 1", period_1="STEADY-STATE", period_2=""),
    }
    close(rises(import_modflow(modflow_6(tmp_path, files)).model)[::2, 0, 0], [1, 1, 0])


def test_an_array_that_is_given_twice_is_named(tmp_path):
    files = {"m.npf": blocks(griddata="ICELLTYPE\nCONSTANT 0\nK\nCONSTANT 1\nk\nCONSTANT 9")}
    with pytest.raises(InputError, match="gives K twice"):
        import_modflow(modflow_6(tmp_path, files))


@pytest.mark.parametrize(("kinds", "is_approximated"), [("-1 1 1 0 0 0", True), ("-1 0 1 1 1 1", False)])
def test_thickstrt_beside_a_water_table_is_noted_under_newton(tmp_path, kinds, is_approximated):
    files = {"m.npf": blocks(options="THICKSTRT", griddata=f"ICELLTYPE\nINTERNAL\n{kinds}\nK\nCONSTANT 1")}
    assert ("THICKSTRT" in texts(import_modflow(modflow_6(tmp_path, files)), "approximated")) == is_approximated


BESIDE_A_DRY_CELL = {
    "a.lak": blocks(
        dimensions="NLAKES 1\nNOUTLETS 0\nNTABLES 0",
        packagedata="1 15 2",
        connectiondata="1 1 1 1 1 HORIZONTAL 1 0 20 5 10\n1 2 2 1 3 VERTICAL 1e-12 0 0 0 0",
        period_1="1 STATUS INACTIVE",
        period_2="1 STATUS CONSTANT\n1 STAGE 15",
    ),
    "a.maw": blocks(
        dimensions="NMAWWELLS 1",
        packagedata="1 0.1 -20 15 SPECIFIED 2",
        connectiondata="1 1 1 1 1 20 0 5 0\n1 2 2 1 1 0 -20 1e-7 0",
        period_1="1 STATUS INACTIVE",
        period_2="1 STATUS CONSTANT\n1 WELL_HEAD 15",
    ),
}


def drying(folder, files):
    """In the standard formulation. The general heads under the upper cells fall to -5 m, and then rise to 10 m."""
    below = "2 1 1 {0} 1\n2 1 2 {0} 1\n2 1 3 {0} 1"
    k = "K LAYERED\nCONSTANT 1\nCONSTANT 1e-12\nK33\nCONSTANT 10"
    files = {
        "m.npf": blocks(griddata=f"ICELLTYPE LAYERED\nCONSTANT 1\nCONSTANT 0\n{k}"),
        "tied.ghb": listed(period_1=below.format(-5), period_2=below.format(10)),
        **files,
    }
    name_file = modflow_6(folder, files)
    (folder / "m.nam").write_text((folder / "m.nam").read_text().replace("NEWTON", ""))
    return import_modflow(name_file).model


@pytest.mark.parametrize("name", BESIDE_A_DRY_CELL)
def test_a_cell_that_has_dried_takes_no_water_from_a_lake_or_a_screen(tmp_path, name):
    head = solve_flow(drying(tmp_path, {name: BESIDE_A_DRY_CELL[name]})).head
    assert np.isnan(head[0]).all()
    np.testing.assert_allclose(head[1], 10, atol=1e-4)


def test_a_cell_releases_nothing_in_the_step_in_which_it_dries(tmp_path):
    storage = blocks(griddata="ICONVERT\nCONSTANT 1\nSS\nCONSTANT 0\nSY LAYERED\nCONSTANT 0.001\nCONSTANT 0")
    close(rises(drying(tmp_path, {"m.sto": storage}))[0, 1], -15)


@pytest.mark.parametrize("seed", [1, 2])
def test_cells_that_pass_water_through_do_not_spoil_a_fit_near_a_well(tmp_path, seed):
    cells = np.ones((3, 5, 5), int)
    random = np.random.default_rng(seed)
    cells[1][random.random((5, 5)) < 0.4] = -1
    k = " ".join(map(str, random.uniform(2, 20, cells.size)))
    surfaces = "TOP\nCONSTANT 20\nBOTM LAYERED\nCONSTANT 0\nCONSTANT -10\nCONSTANT -30"
    grid = f"DELR\nCONSTANT 100\nDELC\nCONSTANT 100\n{surfaces}\nIDOMAIN\nINTERNAL\n{' '.join(map(str, cells.flat))}"
    screen = {"packagedata": "1 0.1 -30 10 THIEM 2", "connectiondata": "1 1 1 3 3 0 0 0 0\n1 2 3 3 3 0 0 0 0"}
    files = {
        "m.dis": blocks(options="LENGTH_UNITS meters", dimensions="NLAY 3\nNROW 5\nNCOL 5", griddata=grid),
        "m.npf": blocks(griddata=f"ICELLTYPE\nCONSTANT 0\nK\nINTERNAL\n{k}\nK33\nCONSTANT 1"),
        "tied.ghb": listed(period_1="1 1 1 10 100"),
        "a.maw": blocks(dimensions="NMAWWELLS 1", **screen, period_1="1 RATE -100"),
    }
    model = import_modflow(modflow_6(tmp_path, files)).model
    points = [ObservationPoint(f"{x} {n}", Shape.point(x, 170), layer=n) for x in (150, 230, 350) for n in (0, 2)]
    measured = list(map(MeasuredHead, points, observe_heads(solved(model, tmp_path), points)[-1]))
    fit = calibrate(dataclasses.replace(model, kv=2 * model.kv), measured, ["kv"], by="model", head_error=1e-3)
    assert fit.estimates[0].value == pytest.approx(1, rel=1e-3)
