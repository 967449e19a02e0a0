"""SFR, SFR2, STR and MVR, in small models that FloPy writes."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

from phreatic.core import InputError, export_modflow6, read_model, solve_flow, stream_flow
from phreatic.core.aquifer.regridding import regridded
from phreatic.core.flow._simulation import Simulation
from phreatic.core.model.grid import halved_grid
from phreatic.core.modflow.importing.read import import_modflow

flopy = pytest.importorskip("flopy")

FOOT, MANNING = 0.3048, 86_400 * 1e-3**0.5 / 0.035
BANKS = [(0, 2, 2), (0.3, 0, 1), (0.5, 0, 1), (0.9, 0.2, 1.5), (1.2, 1.5, 1)]


def six(folder, below, periods, *, bed_k=0.0, movers=None, units="meters", tops=12.0, **options):
    """Reaches of 90 m by 4 m along the middle row, between heads of 12 and 7. `below` has each one's next reaches."""
    mf6, count = flopy.mf6, len(below)
    simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    mf6.ModflowTdis(simulation, nper=len(periods), perioddata=[(10, 1, 1)] * len(periods), time_units="days")
    mf6.ModflowIms(simulation)
    model = mf6.ModflowGwf(simulation, modelname="m")
    mf6.ModflowGwfdis(model, nrow=3, ncol=count + 2, delr=100, delc=100, top=30, botm=-20, length_units=units)
    mf6.ModflowGwfnpf(model, k=8)
    mf6.ModflowGwfic(model, strt=10)
    mf6.ModflowGwfchd(model, stress_period_data=[((0, 1, 0), 12), ((0, 1, count + 1), 7)])
    joins = [[n, *(up for up in range(count) if n in below[up]), *(-at for at in below[n])] for n in range(count)]
    fractions, diversions = options.pop("fractions", {}), options.get("diversions", [])
    reaches = [
        (n, (0, 1, n + 1), 90, 4, 1e-3, top, 0.5, bed_k, 0.035, len(joins[n]) - 1, fractions.get(n, 1.0),
         sum(one[0] == n for one in diversions))
        for n, top in enumerate(np.broadcast_to(tops, count))
    ]  # fmt: skip
    options = {"time_conversion": 86_400, **options}
    sfr = mf6.ModflowGwfsfr(
        model, pname="s", nreaches=count, packagedata=reaches, connectiondata=joins, mover=bool(movers),
        perioddata={at: rows for at, rows in enumerate(periods) if rows}, **options,
    )  # fmt: skip
    sfr.ts.initialize(
        filename="s.ts", timeseries=[(0, 0), (100, 10_000)], time_series_namerecord="flood",
        interpolation_methodrecord="linear",
    )  # fmt: skip
    if "crosssections" in options:
        mf6.ModflowUtlsfrtab(model, nrow=len(BANKS), ncol=3, table=BANKS, filename="banks.tab")
    if movers:
        drains = [((0, 0, 1), 8.0, 30.0), ((0, 2, 2), 7.0, 50.0)]
        mf6.ModflowGwfdrn(model, pname="d", mover=True, stress_period_data={0: drains, 1: drains[::-1]})
        mf6.ModflowGwfwel(model, pname="w", mover=True, stress_period_data=[((0, 2, 1), -120.0)])
        mf6.ModflowGwfmvr(model, maxmvr=4, maxpackages=3, packages=[("s",), ("d",), ("w",)], perioddata=movers)
    simulation.write_simulation(silent=True)
    return folder / "mfsim.nam"


def older(folder, periods):
    model = flopy.modflow.Modflow("m", model_ws=str(folder))
    flopy.modflow.ModflowDis(model, 1, 1, 8, periods, 100, 100, top=30, botm=-20, perlen=10, lenuni=2)
    flopy.modflow.ModflowBas(model, [[[-1] + [1] * 7]], 0.0)
    flopy.modflow.ModflowLpf(model, hk=1e4)
    return model


def segments(folder, periods=({},), **given):
    """Two segments of three reaches, perched above the aquifer. Each period has what differs from `given`."""
    model, package = older(folder, len(periods)), flopy.modflow.ModflowSfr2
    reaches, rows = package.get_empty_reach_data(6), {}
    reaches["j"], reaches["iseg"], reaches["ireach"], reaches["rchlen"] = (
        range(1, 7),
        [1] * 3 + [2] * 3,
        [1, 2, 3] * 2,
        100,
    )
    usual = {"nseg": [1, 2], "outseg": [2, 0], "flow": [3000, 0], "icalc": 1, "roughch": 0.035, "roughbk": 0.07}
    usual |= {"elevup": 10.3, "elevdn": 10, "width1": 4, "width2": 4, "thickm1": 0.5, "thickm2": 0.5, "nstrpts": 2}
    for period, changes in enumerate(periods):
        rows[period] = package.get_empty_segment_data(2)
        for name, values in {**usual, **given, **changes}.items():
            rows[period][name] = values
    section, table = [[0, 1, 2, 2, 6, 6, 7, 8], [9, 8, 7, 0, 0, 7, 8, 9]], [[100, 10_000], [0.1, 1], [2, 20]]
    package(
        model, nstrm=6, nss=2, const=86_400, reach_data=reaches, segment_data=rows, unit_number=17,
        channel_geometry_data={0: {1: section, 2: section}}, channel_flow_data={0: {1: table, 2: table}},
        dataset_5={period: [2, 0, 0] for period in rows},
    )  # fmt: skip
    model.write_input()
    return folder / "m.nam"


def waters(name_file):
    return [state.surface_water for state in Simulation(import_modflow(name_file).model).states()]


def texts(name_file, fate):
    return " ".join(one.text for one in import_modflow(name_file, skip_refused=True).findings if one.fate == fate)


@pytest.mark.parametrize(
    ("rule", "value", "taken"),
    [
        ("upto", 600, [600, 500]),
        ("threshold", 600, [600, 0]),
        ("excess", 600, [400, 0]),
        ("fraction", 0.25, [250, 125]),
    ],
)
def test_each_rule_of_diversions_and_of_iprior_takes_its_part(rule, value, taken, tmp_path):
    periods = [[(0, "inflow", 1000), (0, "diversion", 0, value)], [(0, "inflow", 500)]]
    found = waters(six(tmp_path / "6", [[1, 2], [], []], periods, diversions=[(0, 0, 2, rule)], fractions={2: 0}))
    assert [one.nodes.outflow[2] for one in found[-2:]] == pytest.approx(taken)
    assert [one.nodes.outflow[1:].sum() for one in found[-2:]] == pytest.approx([1000, 500])
    priority, flows = -["upto", "threshold", "fraction", "excess"].index(rule), ([1000, value], [500, value])
    name_file = segments(tmp_path / "2005", [{"flow": one} for one in flows], outseg=0, iupseg=[0, 1], iprior=priority)
    assert [one.nodes.outflow[-1] for one in waters(name_file)[-2:]] == pytest.approx(taken)


def test_movers_follow_the_diversions_and_change_by_period(tmp_path):
    first = [("s", 0, "s", 3, "upto", 100), ("s", 0, "s", 4, "factor", 0.5)]
    movers = {0: first, 1: [], 2: [("s", 0, "s", 4, "excess", 700), ("s", 0, "s", 3, "threshold", 701)]}
    periods = [[(0, "inflow", 1000), (0, "diversion", 0, 200)], [], [], []]
    name_file = six(
        tmp_path, [[1, 2], [], [], [], []], periods, movers=movers, diversions=[(0, 0, 2, "upto")], fractions={2: 0}
    )
    expected = [[300, 200, 100, 400], [800, 200, 0, 0], [700, 200, 0, 100], [700, 200, 0, 100]]
    assert np.array([one.nodes.outflow[1:] for one in waters(name_file)[-4:]]) == pytest.approx(np.array(expected))


def test_movers_take_from_drains_and_wells_by_their_place_in_each_list(tmp_path):
    moves = [("d", 0, "s", 0, "upto", 10), ("d", 0, "s", 1, "factor", 0.5), ("w", 0, "s", 2, "excess", 20)]
    model = import_modflow(six(tmp_path, [[], [], []], [[], []], movers={0: moves})).model
    for given in (model, regridded(model, halved_grid(model.grid))):
        for state, cell in zip(list(Simulation(given).states())[-2:], (0, 1)):
            drained = -state.flows["drains"].reshape(2, -1).sum(axis=1)[cell]
            outflow = state.surface_water.nodes.outflow.reshape(3, -1)[:, -1]
            assert drained > 20 and outflow == pytest.approx([10, drained / 2, 100])


def test_settings_hold_until_they_are_given_again(tmp_path):
    periods = [
        [(0, "inflow", 1000), (0, "runoff", 50), (0, "rainfall", 0.2), (0, "evaporation", 0.1)],
        [(0, "inflow", "flood"), (1, "upstream_fraction", 0.1), (2, "upstream_fraction", 0.9)],
        [(2, "status", "inactive"), (1, "upstream_fraction", 1), (1, "runoff", -1e4)],
    ]
    found = waters(six(tmp_path, [[1, 2], [], []], periods, fractions={1: 0.75, 2: 0.25}))[-3:]
    expected = [[1086, 814.5, 271.5], [1586, 158.6, 1427.4], [2586, 0, 0]]
    assert np.array([one.nodes.outflow for one in found]) == pytest.approx(np.array(expected))
    assert [one.nodes.supplied.sum() for one in found] == pytest.approx([1086, 1586, 0], abs=1e-9)


@pytest.mark.parametrize(("options", "constant"), [({"length_conversion": 1 / FOOT}, FOOT ** (-1 / 3)), ({}, 1.0)])
def test_manning_s_constant_is_used_as_modflow_uses_it(options, constant, tmp_path):
    name_file = six(tmp_path, [[1], []], [[(0, "inflow", 5e4)]], units="feet", **options)
    assert waters(name_file)[-1].nodes.stage / FOOT == pytest.approx(12 + (5e4 / (constant * MANNING * 4)) ** 0.6)
    assert ("times as deep" in texts(name_file, "imported")) == (not options)


@pytest.mark.parametrize(
    ("given", "flow_at", "perimeter_at"),
    [
        ({"icalc": 1}, lambda d: MANNING * 4 * d ** (5 / 3), lambda d: 4),
        ({"icalc": 2}, lambda d: MANNING * 4 * d * (4 * d / (4 + 2 * d)) ** (2 / 3), lambda d: 4 + 2 * d),
        ({"icalc": 3, "cdpth": 0.01, "fdpth": 0.5, "awdth": 0.5, "bwdth": 0.25},
         lambda d: 1e4 * d**2, lambda d: 5 * d**0.5),
        ({"icalc": 4}, lambda d: 1e4 * d**2, lambda d: 20 * d),
    ],
)  # fmt: skip
def test_a_perched_reach_loses_by_its_depth_and_wetted_perimeter(given, flow_at, perimeter_at, tmp_path):
    def loss(depth):
        return 0.3 * 100 * perimeter_at(depth) * (1 + depth / 0.5)

    depth = brentq(lambda depth: flow_at(depth) - 3000 + loss(depth) / 2, 0.01, 3)
    water = waters(segments(tmp_path, hcond1=0.2, hcond2=0.8, **given))[-1]
    assert (water.nodes.stage[0] - 10.25, water.beds.exchange[0]) == pytest.approx((depth, loss(depth)), rel=1e-5)


def test_given_depths_follow_their_segment_and_a_bed_that_moves(tmp_path):
    later = {"elevup": 11.3, "elevdn": 11, "hcond1": 0.2, "hcond2": 0.2}
    name_file = segments(tmp_path, [{}, later], icalc=0, hcond1=0.1, hcond2=0.1, depth1=0.2, depth2=0.8)
    for water, rise, bed_k in zip(waters(name_file)[-2:], (0, 1), (0.1, 0.2)):
        assert water.nodes.stage[:3] == pytest.approx(np.array([10.55, 10.65, 10.75]) + rise)
        assert water.beds.exchange[:3] == pytest.approx(bed_k * 400 * np.array([1.6, 2.0, 2.4]))


def test_a_given_depth_holds_with_a_trickle_over_an_open_bed(tmp_path):
    name_file = segments(tmp_path, icalc=0, hcond1=50, hcond2=50, depth1=1, depth2=1, flow=[5, 0])
    assert waters(name_file)[-1].nodes.stage[0] == pytest.approx(11.25)


def test_a_cross_section_that_lies_above_its_bed_is_named(tmp_path):
    name_file, file = segments(tmp_path, icalc=2), tmp_path / "m.sfr"
    assert "ZCPT" not in texts(name_file, "approximated")
    file.write_text(re.sub(r"\b7(\.0*)? +0(\.0*)? +0(\.0*)? +7", "7 3 3 7", file.read_text()))
    assert "ZCPT" in texts(name_file, "approximated")


def test_a_tabfile_gives_each_step_its_mean_flow(tmp_path):
    name_file = segments(tmp_path, [{}, {}, {}])
    lines = (tmp_path / "m.sfr").read_text().splitlines(keepends=True)
    (tmp_path / "m.sfr").write_text("".join([lines[0], "TABFILES 1 3\n", *lines[1:15], "1 3 55\n", *lines[15:]]))
    name_file.write_text(name_file.read_text() + "DATA 55 flows.tab\n")
    (tmp_path / "flows.tab").write_text("0 100\n14 600\n30 0\n")
    assert [one.nodes.outflow[0] for one in waters(name_file)[-3:]] == pytest.approx([100, 400, 600])
    (tmp_path / "flows.tab").write_text("0 100\n")
    with pytest.raises(InputError, match=r"flows\.tab"):
        import_modflow(name_file)


def test_segments_over_an_unsaturated_zone_keep_their_first_widths(tmp_path):
    name_file = segments(tmp_path, [{}, {}, {}])
    reaches = [f"1 1 {at + 2} {at // 3 + 1} {at % 3 + 1} 100 10 1e-3 0.5 0 0.3 0.1 3.5 1\n" for at in range(6)]
    periods = [
        f"2 0 0\n1 1 2 0 {flow} 0 0 0 0.035\n{ends}2 1 0 0 0 0 0 0 0.035\n{ends}"
        for flow, ends in ((100, "4\n4\n"), (200, ""), (300, ""))
    ]
    (tmp_path / "m.sfr").write_text("".join(["-6 2 0 0 86400 1e-4 0 0 3 10 1 30 0\n", *reaches, *periods]))
    depths = [one.nodes.stage[-1] - 10 for one in waters(name_file)[-3:]]
    assert depths == pytest.approx((np.array([100, 200, 300]) / 4 / MANNING) ** 0.6)
    assert "ISFROPT 3" in texts(name_file, "approximated")


def test_the_older_package_routes_by_its_tributaries_and_diverts_all_or_nothing(tmp_path):
    model, (kinds, joins) = older(tmp_path, 1), flopy.modflow.ModflowStr.get_default_dtype()
    flows = [1000, 300, 800, -1]
    rows = [(0, 0, at + 1, at + 1, 1, flow, 11, 10, 9, 10, 0, 0, 0) for at, flow in enumerate(flows)]
    above = [(0,) * 11, (0,) * 10 + (1,), (0,) * 10 + (2,), (1, 2) + (0,) * 9]
    flopy.modflow.ModflowStr(
        model,
        4,
        4,
        2,
        1,
        istcb2=0,
        stress_period_data={0: np.rec.array(rows, kinds)},
        segment_data={0: np.rec.array(above, joins)},
    )
    model.write_input()
    assert waters(tmp_path / "m.nam")[-1].nodes.outflow == pytest.approx([980, 280, 0, 940])


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """With every kind of reach of MODFLOW 6, gaining and losing."""
    first = [(0, "inflow", 3000), (1, "diversion", 0, 0.3), (0, "evaporation", 0.3), (2, "evaporation", 0.5)]
    periods = [
        [*first, (4, "status", "simple"), (4, "stage", 9.3), (3, "runoff", 90)],
        [(0, "inflow", 800), (3, "bedk", 2)],
    ]
    name_file = six(
        tmp_path_factory.mktemp("mixed"), [[1], [2, 4], [3], [5], [5], []], periods, bed_k=0.5, fractions={4: 0},
        tops=[11.8, 10, 9.4, 9.5, 9, 7], diversions=[(1, 0, 4, "fraction")],
        crosssections=[(0, "banks.tab"), (2, "banks.tab")],
        movers={0: [("s", 1, "s", 3, "factor", 0.2), ("d", 1, "s", 2, "factor", 0.7)]},
    )  # fmt: skip
    return import_modflow(name_file).model


def test_streams_are_named_by_stretch_and_drawn_through_their_cells(mixed, tmp_path):
    solve_flow(mixed, path=tmp_path / "model")
    found = stream_flow(read_model(tmp_path / "model"))
    assert found.names == ("SFR 1", "SFR 1", "SFR 3", "SFR 3", "SFR 5", "SFR 6")
    assert found.lines[0].parts[0][:, :2].tolist() == [[100, 150], [150, 150], [200, 150]]
    assert found.flow == pytest.approx(list(Simulation(mixed).states())[-1].surface_water.nodes.outflow)


def test_export_and_import_give_the_same_heads_and_flows(mixed, tmp_path):
    solve_flow(mixed, path=tmp_path / "model")
    export_modflow6(read_model(tmp_path / "model"), tmp_path / "out")
    before, after = (
        list(Simulation(one).states())[-1] for one in (mixed, import_modflow(tmp_path / "out/mfsim.nam").model)
    )
    assert after.head == pytest.approx(before.head, abs=1e-5)
    assert after.surface_water.nodes.outflow[:6] == pytest.approx(before.surface_water.nodes.outflow, rel=1e-5)


def test_what_cannot_be_reproduced_is_named(tmp_path):
    movers = {0: [("s", 1, "s", 0, "factor", 0.5), ("uzf", 0, "s", 0, "factor", 1)]}
    name_file = six(tmp_path, [[1], []], [[(0, "inflow", 10)]], movers=movers)
    assert "from uzf to s" in (refused := texts(name_file, "refused")) and "loop" in refused


def test_a_file_that_ends_between_two_periods_is_named(tmp_path):
    name_file, file = segments(tmp_path, [{}, {}]), tmp_path / "m.sfr"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:15]))
    with pytest.raises(InputError, match=r"m\.sfr"):
        import_modflow(name_file)
