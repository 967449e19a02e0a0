"""Small models whose heads, conductances or positions are known in closed form."""

import math

import numpy as np
import pytest

from phreatic import core
from phreatic.core import InputError, export_modflow6, import_modflow, read_model, solve_flow
from phreatic.core.flow._network import network_of
from phreatic.core.flow._replay import Replay
from phreatic.core.model.geometry import geometry_of
from phreatic.core.model.grid import corners
from phreatic.core.modflow.importing._values import as_written
from phreatic.core.modflow.importing.placing import placed_on_map

pytest.importorskip("flopy")


def blocks(**bodies):
    return "".join(
        f"BEGIN {name.replace('_', ' ')}\n{body}\nEND {name.split('_')[0]}\n" for name, body in bodies.items()
    )


def array(values):
    values = np.asarray(values)
    return f"CONSTANT {values}" if values.ndim == 0 else "INTERNAL\n" + " ".join(map(str, values.ravel().tolist()))


def grid_data(options="", **arrays):
    return blocks(options=options, griddata="\n".join(f"{name}\n{array(one)}" for name, one in arrays.items()))


def listed(*periods):
    return blocks(dimensions="MAXBOUND 9", **{f"period_{n}": one for n, one in enumerate(periods, 1)})


def dis(shape, options="LENGTH_UNITS meters", **arrays):
    layers, rows, columns = shape
    bottoms = np.broadcast_to(-10.0 * np.arange(layers)[:, None, None], shape)
    text = grid_data(**{"delr": 100, "delc": 100, "top": 10, "botm": bottoms, **arrays})
    return (
        blocks(options=options, dimensions=f"NLAY {layers}\nNROW {rows}\nNCOL {columns}") + text.split("options\n")[2]
    )


def modflow_6(folder, shape, periods=("1 1 1",), timing="", **packages):
    """By default the cells are 100 m wide and 10 m thick, and confined, with a K of 1 m/d."""
    packages = {"dis": dis(shape), "npf": grid_data(icelltype=0, k=1), "ic": grid_data(strt=20), **packages}
    files = {f"m.{kind}": text for kind, text in packages.items()}
    files["m.nam"] = blocks(options="NEWTON", packages="\n".join(f"{kind}6 m.{kind}" for kind in packages))
    files["m.tdis"] = blocks(
        options=f"TIME_UNITS days\n{timing}", dimensions=f"NPER {len(periods)}", perioddata="\n".join(periods)
    )
    files["mfsim.nam"] = blocks(timing="TDIS6 m.tdis", models="GWF6 m.nam m")
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "mfsim.nam"


def old_arrays(*arrays):
    def one(values):
        if np.ndim(values) == 0:
            return f"CONSTANT {values}"
        return "INTERNAL 0 (FREE) -1\n" + "\n".join(" ".join(map(str, row)) for row in np.atleast_2d(values).tolist())

    return "\n".join(map(one, arrays)) + "\n"


def modflow_2005(folder, shape, surfaces, beds="", comment="", units="4 2", period="1 1 1 SS", **packages):
    layers, rows, columns = shape
    head = f"{layers} {rows} {columns} 1 {units}\n{beds or ' 0' * layers}\n"
    usual = "FREE\n" + old_arrays(*[-1] * layers) + "-999\n" + old_arrays(*[20] * layers)
    packages = {"DIS": head + old_arrays(100, 100, *surfaces) + period + "\n", "BAS6": usual, **packages}
    for kind, text in packages.items():
        (folder / f"m.{kind}").write_text(text)
    lines = (f"{kind} {unit} m.{kind}\n" for unit, kind in enumerate(packages, 11))
    (folder / "m.nam").write_text(comment + "".join(lines))
    return folder / "m.nam"


def lpf(types, *arrays, options="", anisotropy=1, ratios=0):
    flags = (" ".join([str(one)] * len(types.split())) for one in (0, anisotropy, ratios, 0))
    return "\n".join([f"0 -888 0 {options}", types, *flags, old_arrays(*arrays)])


def conductances(model):
    return [one.reshape(model.shape) for one in network_of(model, geometry_of(model)).conductance]


def between_layers(model):
    """The resistance in days from each of the files' layers to the next."""
    with np.errstate(divide="ignore"):
        resistance = 1e4 / conductances(model)[0]
    return np.add.reduceat(resistance, np.setdiff1d(range(model.shape[0]), model._confining_beds))[:-1]


def said(found, fate):
    return " ".join(one.text for one in found.findings if one.fate == fate)


def test_single_precision_gives_back_the_numbers_as_written():
    written = [0.1, 86400.0, 1234.567, -2.5e-7, 0.0, 31557600.0]
    assert as_written(np.array(written, np.float32)) == pytest.approx(written, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("comment", "reference", "lower_left", "crs", "length", "date"),
    [
        ("#xll:500000.25; yll:4000000.5; rotation:90; crs:2222; lenuni:1; start_datetime:3/2/2001\n", "",
         (500000.25, 4000000.5), "EPSG:2222", "ft", "2001-03-02T00:00:00"),
        ("#xul:1000; yul:2000; rotation:90; proj4_str:+init=EPSG:4326; units:meters ;start_datetime:1/1/1970\n", "",
         (1200, 2000), "", "m", ""),
        ("#xll:0.0; yll:0.0; rotation:0.0; units:undefined; lenuni:0\n",
         "# a remark\nxul 10\nyul 900 # north\nrotation 0\nlength_units feet\nepsg 26916\n",
         (10, 700), "EPSG:26916", "ft", ""),
        ("", "", (0, 0), "", "cm", ""),
    ],
)  # fmt: skip
def test_position_units_and_date(tmp_path, comment, reference, lower_left, crs, length, date):
    flow = lpf("0", 1, 1, 1e-4, anisotropy=0.5)
    name = modflow_2005(tmp_path, (1, 2, 3), (10, 0), comment=comment, units="2 0", period="0.1 1 1 TR", LPF=flow)
    (tmp_path / "usgs.model.reference").write_text(reference)
    found = import_modflow(name, length_unit="cm", time_unit="days")
    model = found.model
    assert corners(model.grid)[1] == pytest.approx(lower_left, abs=1e-6)
    assert (found.crs, model.units.length, model.units.time, model.schedule.start_date) == (
        crs,
        length,
        "minutes",
        date,
    )
    assert model.schedule.duration == pytest.approx(0.1 / 1440, rel=1e-14)
    assert "`time_unit` ('days') is not used" in said(found, "unused")
    assert ("put at 0, 0" in said(found, "imported")) == (not comment)
    for one in model, placed_on_map(found, "", 1.0, angle=33.0):
        _, south, east = conductances(one)
        assert south[0, 0, 0] / east[0, 0, 0] == pytest.approx(0.5)


def test_a_model_with_storage_is_transient_until_it_says_otherwise(tmp_path):
    storage = grid_data(iconvert=0, ss=1e-4) + blocks(period_2="STEADY-STATE", period_4="TRANSIENT")
    (tmp_path / "m.ats").write_text(blocks(dimensions="MAXATS 1", perioddata="4 1 0.1 8 2 5"))
    periods, fixed = ["1 1 1"] * 3 + ["15 1 1"], listed("1 1 1 20")
    found = import_modflow(modflow_6(tmp_path, (1, 1, 2), periods, "ATS6 FILEIN m.ats", sto=storage, chd=fixed))
    assert [one.is_steady for one in found.model.schedule._periods] == [False, True, True, False]
    assert np.diff(found.times)[2:] == pytest.approx([1, 2, 4, 8])


def test_only_pass_through_cells_pass_water_and_junk_surfaces_move_nothing(tmp_path):
    shape, kinds = (4, 1, 4), [[1, 1, 1, 0], [-1, -1, 0, 0], [-1, 1, 0, 1], [1, 1, 1, 0]]
    bottoms = [[0, 0, 0, -9999], [-3, 0, 1e30, -10], [-20, -10, 0, -20], [-30, -20, -10, 500]]
    layers = dis(shape, top=[10, 10, 10, -9999], botm=bottoms, idomain=kinds)
    fixed = listed("\n".join(f"1 1 {column} 21" for column in (1, 2, 3)) + "\n3 1 4 7\n4 1 1 20\n3 1 2 20\n4 1 3 20")
    model = import_modflow(
        modflow_6(tmp_path, shape, dis=layers, npf=grid_data(icelltype=0, k=1e-9, k33=1), chd=fixed)
    ).model
    resistance, geometry = between_layers(model)[:, 0], geometry_of(model)
    assert [resistance[:, 0].sum(), resistance[:2, 1].sum(), resistance[0, 2]] == pytest.approx([10, 10, np.inf])
    own = np.delete(geometry.thickness, model._confining_beds, axis=0)[:, 0]
    assert own == pytest.approx(10.0 * (np.array(kinds) > 0), abs=1e-4)
    assert model.layer_names[:3] == ("layer 1", "gap under layer 1", "layer 2")


def test_npf_takes_k_along_the_grid_and_thickness_from_the_start(tmp_path):
    flow = grid_data("THICKSTRT\nK22OVERK", icelltype=-1, k=4, k22=0.25, angle1=30)
    name = modflow_6(tmp_path, (1, 2, 2), npf=flow, ic=grid_data(strt=6), chd=listed("1 1 1 6"))
    model = import_modflow(name).model
    _, south, east = conductances(model)
    assert (east[0, 0, 0], south[0, 0, 0]) == pytest.approx((6 / (0.75 / 4 + 0.25), 6 / (0.25 / 4 + 0.75)))
    assert not model.unconfined


def test_lpf_with_confining_beds_ratios_and_thickstrt(tmp_path):
    arrays = (2, 4, 1e-3, [[0.01, 0]], 6, 3, 2e-3)
    flow = lpf("-1 0", *arrays, options="THICKSTRT STORAGECOEFFICIENT", ratios=1)
    name = modflow_2005(tmp_path, (2, 1, 2), (50, 0, -5, -25), "1 0", period="1 1 1 TR", LPF=flow)
    model = import_modflow(name).model
    assert between_layers(model).ravel() == pytest.approx([10 / 0.5 + 5 / 0.01 + 10 / 2, np.inf])
    assert conductances(model)[2][:, 0, 0] == pytest.approx([40, 0, 120])
    assert model.ss[:, 0, 0] == pytest.approx([1e-3 / 50, 0, 1e-4])
    assert model.layer_names == ("layer 1", "confining bed under layer 1", "layer 2")


def test_a_cross_section_has_one_array_for_all_layers(tmp_path):
    basic = "XSECTION FREE\n" + old_arrays([[-1, 1, 0], [0, 1, -1]]) + "-999\n" + old_arrays([[23, 0, 0], [0, 0, 20]])
    name = modflow_2005(tmp_path, (2, 1, 3), (10, 0, -10), BAS6=basic, LPF=lpf("0 0", 1, 0.01, 1, 0.01))
    assert solve_flow(import_modflow(name).model).head[:, 0, 1] == pytest.approx([22, 21])


@pytest.mark.parametrize("beds", ["0 0 0 0 0 0", "1 0 0 1 0 0"])
def test_bcf_keeps_every_leakance_and_transmissivity_on_dummy_surfaces(tmp_path, beds):
    leakance = 10 ** np.random.default_rng(3).uniform(-6, -1, (5, 1, 40)).astype(np.float32)
    arrays = [one for layer in leakance for one in (7, layer)]
    flow = "0 -888 0 1 1 0\n1 0 0 0 0 0\n" + old_arrays(1, *arrays, 7)
    found = import_modflow(modflow_2005(tmp_path, (6, 1, 40), [1] + [0] * (6 + beds.count("1")), beds, BCF6=flow))
    model = found.model
    assert between_layers(model) == pytest.approx(1 / leakance, rel=1e-6)
    assert np.delete(conductances(model)[2], model._confining_beds, axis=0)[1:, 0, :-1] == pytest.approx(7)
    assert (model.top > 20).all()
    assert model.barriers is None or (model.barriers.cells[:, 0] > 0).all()
    assert "one is made up" in said(found, "approximated")


def test_no_water_passes_a_cell_without_k_whatever_the_mean(tmp_path):
    flow = "0 -888 0 1 1 0\n10 00\n" + old_arrays(1, [[5, 0, 5, 5]], 1e-3, 5)
    model = import_modflow(modflow_2005(tmp_path, (2, 1, 4), (10, 0, -10), BCF6=flow)).model
    assert conductances(model)[2][0, 0, :3] == pytest.approx([0, 0, 5])


def test_barriers_resist_multiply_and_seal(tmp_path):
    walls = "1 1 2 1 1 1 0.01\n1 1 2 1 1 3 -0.5\n1 1 2 1 1 3 -0.5\n1 1 3 1 1 4 0"
    hfb = blocks(dimensions="MAXHFB 4", period_1=walls, period_2=walls)
    ends = listed("1 1 1 20\n1 1 4 10")
    model = import_modflow(modflow_6(tmp_path, (1, 1, 4), ["1 1 1"] * 2, hfb=hfb, chd=ends)).model
    assert conductances(model)[2][0, 0, :3] == pytest.approx([5, 2.5, 0])


@pytest.mark.parametrize(
    ("packages", "message"),
    [
        ({"hfb": blocks(dimensions="MAXHFB 1", period_1="1 1 1 1 1 2 1", period_2="")}, "HFB: Barriers cannot change"),
        ({"hfb": blocks(dimensions="MAXHFB 1", period_1="1 1 1 1 1 3 1")}, r"m.hfb.*\(1, 1, 1\) and \(1, 1, 3\)"),
        ({"npf": grid_data("XT3D", icelltype=0, k=1, k22=2, k33=3, angle1=0, angle2=9, angle3=0)}, "ANGLE2"),
        ({"npf": grid_data("TVK6 FILEIN m.tvk", icelltype=0, k=1)}, "NPF: .* option TVK. Turn on"),
        ({"npf": grid_data(icelltype=0, k=[1, -3, 1])}, "m.npf, K is -3 at layer 1, row 1, column 2"),
        ({"dis": dis((1, 1, 3), botm=[0, 0, 12])}, "m.dis, TOP - BOTM is -2 at layer 1, row 1, column 3"),
        ({"dis": dis((1, 1, 3), delr=[1, 0, 1])}, "value 2 of DELR is 0"),
        ({"dis": dis((1, 1, 3), botm=0).replace("NROW 1", "NROW 2000000000")}, "NROW 2,000,000,000"),
        ({"periods": ["1 900 1e3"]}, "m.tdis, stress period 1"),
    ],
)  # fmt: skip
def test_what_cannot_be_imported_is_named(tmp_path, packages, message):
    (tmp_path / "m.tvk").write_text(blocks(period_1="1 1 1 K 2"))
    with pytest.raises(InputError, match=message):
        import_modflow(
            modflow_6(tmp_path, (1, 1, 3), **{"periods": ["1 1 1"] * 2, "chd": listed("1 1 1 20"), **packages})
        )


def test_parts_that_no_boundary_anchors(tmp_path):
    """From the west: a part with a general head, one that is pumped only while it stores, and one that only gains."""
    shape, sto = (1, 1, 8), grid_data(iconvert=0, ss=1e-4) + blocks(period_1="STEADY-STATE", period_2="TRANSIENT")
    name = modflow_6(
        tmp_path, shape, ["1 1 1"] * 2, dis=dis(shape, idomain=[1, 1, 1, 0, 1, 1, 0, 1]), sto=sto,
        ic=grid_data(strt=[0, 0, 0, 0, 14, 16, 0, 0]), ghb=listed("1 1 1 20 1e9", "1 1 1 21 2e9"),
        wel=listed("1 1 8 3", "1 1 5 -10\n1 1 6 -10"),
    )  # fmt: skip
    found = import_modflow(name)
    head = solve_flow(found.model).head[0, 0]
    assert head[[0, 4, 5, 7]] == pytest.approx([21, 14, 14, np.nan], nan_ok=True)
    assert "3 m³/d in all" in said(found, "approximated")
    assert "No boundary sets the heads in 1 part" in said(found, "approximated")


def test_porosity_comes_from_a_model_that_reads_this_one(tmp_path):
    name = modflow_6(tmp_path / "flow", (1, 1, 2), chd=listed("1 1 1 20"))
    other = modflow_6(tmp_path / "plume", (1, 1, 2), mst=grid_data(porosity=[0.1, 0.0]))
    other.write_text(other.read_text().replace("GWF6", "GWT6"))
    other.with_name("m.nam").write_text(blocks(packages="DIS6 m.dis\nMST6 m.mst"))
    assert "0.25 is assumed" in said(import_modflow(name), "imported")
    other.with_name("m.fmi").write_text(blocks(packagedata=r"GWFHEAD FILEIN ..\flow\m.hds"))
    assert import_modflow(name, porosity=0.3).model.porosity.ravel().tolist() == [0.1, 0.3]
    name.with_name("m.mpbas").write_text("# MODPATH 7\n1 # faces\nRCH\n6\nCONSTANT 0.2\n")
    assert import_modflow(name).model.porosity.ravel().tolist() == [0.2, 0.2]
    name.with_name("m.mpbas").write_text("1\nRCH\n")
    assert "No porosity is taken" in said(import_modflow(name), "unused")


@pytest.mark.parametrize("porosity", [None, 0.25])
def test_what_follows_the_water_warns_of_an_assumed_porosity(tmp_path, porosity):
    name = modflow_6(tmp_path, (1, 5, 5), chd=listed("1 1 1 20"), wel=listed("1 3 3 -10"))
    flow = solve_flow(import_modflow(name, porosity=porosity).model, path=tmp_path / "m.phreatic")
    solved = read_model(tmp_path / "m.phreatic")
    results = (
        core.track_particles(solved, [(150, 250)]), core.delineate_zones(solved, [50]),
        core.solve_transport(solved, core.Solute(initial_conc=1.0), 10.0, scheme="upwind"),
    )  # fmt: skip
    assert [any("0.25 was assumed" in text for text in one.warnings) for one in results] == [porosity is None] * 3
    own = core.solve_transport(solved, core.Solute(initial_conc=1.0, porosity=0.1), 10.0, scheme="upwind")
    assert not any("porosity" in text for text in own.warnings + flow.warnings)


def test_porosity_of_modpath_6_has_the_confining_beds(tmp_path):
    name = modflow_2005(tmp_path, (2, 1, 1), (10, 0, -5, -9), "1 0", LPF=lpf("0 0", 1, 1, 1, 1, 1))
    (tmp_path / "M.MPBAS").write_text("-999 -888\n1\nRECHARGE\n6\n0 0\n" + old_arrays(1, 1, 0.1, 0.4, 0.2))
    assert import_modflow(name).model.porosity.ravel().tolist() == [0.1, 0.4, 0.2]


def well_between_aquifers(folder, equation, options, *settings):
    """The cells are sealed from each other, and fixed at 20 and 10 m. The first period is steady."""
    maw = blocks(
        options=f"BOUNDNAMES\n{options}", dimensions="NMAWWELLS 1", packagedata=f"1 0.5 -30 15 {equation} 2 deep",
        connectiondata="1 1 3 1 1 5 -15 0.5 1\n1 2 1 1 1 5 -15 0.5 1",
        **{f"period_{n}": one for n, one in enumerate(settings, 1)},
    )  # fmt: skip
    sto = grid_data(iconvert=0, ss=1e-4) + blocks(period_1="STEADY-STATE", period_2="TRANSIENT")
    name = modflow_6(
        folder, (3, 1, 1), ["1 1 1"] * len(settings), dis=dis((3, 1, 1), idomain=[1, 0, 1]), maw=maw, sto=sto,
        ghb=listed("1 1 1 20 1e9\n3 1 1 10 1e9"),
    )  # fmt: skip
    return import_modflow(name).model


THIEM = math.log(math.sqrt(1e4 / (8 * math.pi)) / 0.5)


@pytest.mark.parametrize(
    ("equation", "conductance"),
    [
        ("SPECIFIED", 0.5),
        ("THIEM", 20 * math.pi / THIEM),
        ("SKIN", 20 * math.pi / math.log(2)),
        ("CUMULATIVE", 20 * math.pi / (THIEM + math.log(2))),
        ("MEAN", 0.5 * math.pi * 1.5 * 5 / 0.5),
    ],
)
def test_the_conductances_of_maw(tmp_path, equation, conductance):
    model = well_between_aquifers(tmp_path, equation, "", "1 RATE -4")
    expected = [-5 * conductance - 2, 5 * conductance - 2]
    assert solve_flow(model).boundary_flows["wells"] == pytest.approx(expected, rel=1e-6)


CASING = math.pi / 4


@pytest.mark.parametrize(
    ("options", "setting", "level"),
    [
        ("NO_WELL_STORAGE", "1 RATE -40", -25),
        ("NO_WELL_STORAGE\nFLOW_CORRECTION", "1 RATE -20", -10),
        ("", "1 RATE -4", 15 - 4 / (1 + CASING)),
        ("", "1 RATE -40\n1 HEAD_LIMIT 12", 12),
        ("NO_WELL_STORAGE", "1 RATE -40\n1 HEAD_LIMIT 17", 15),
        ("NO_WELL_STORAGE", "1 RATE 40\n1 HEAD_LIMIT 17", 17),
        ("NO_WELL_STORAGE", "1 RATE -8\n1 RATE_SCALING 10 2", 11),
        ("NO_WELL_STORAGE\nFLOWING_WELLS", "1 FLOWING_WELL 11 3 0.1", 12),
        ("", "1 STATUS CONSTANT\n1 WELL_HEAD 30", 30),
        ("", "1 RATE -4\n1 STATUS INACTIVE", np.nan),
    ],
)
def test_the_controls_of_maw_hold_in_a_run_its_replay_and_its_export(tmp_path, options, setting, level):
    model = well_between_aquifers(tmp_path, "SPECIFIED", options, "1 RATE 0", setting)
    upper = max(level, 0) if "FLOW_CORRECTION" in options else level
    expected = pytest.approx(np.nan_to_num([0.5 * (upper - 20), 0.5 * (level - 10)]), abs=1e-6)
    flow = solve_flow(model, path=tmp_path / "m.phreatic")
    assert flow.boundary_flows["wells"] == expected
    assert any("cut back as their levels reach their limits" in one for one in flow.warnings) == (
        ("LIMIT" in setting and "-40" in setting) or "SCALING" in setting
    )
    solved = read_model(tmp_path / "m.phreatic")
    assert Replay(solved).state(2).flows["wells"] == expected
    export_modflow6(solved, tmp_path / "export")
    assert solve_flow(import_modflow(tmp_path / "export" / "mfsim.nam").model).boundary_flows["wells"] == expected


def test_a_confined_screen_above_the_head_adds_nothing_to_what_a_limit_allows(tmp_path):
    maw = blocks(
        options="NO_WELL_STORAGE", dimensions="NMAWWELLS 1", packagedata="1 0.5 -30 15 SPECIFIED 2",
        connectiondata="1 1 1 1 1 0 0 0.5 0\n1 2 3 1 1 0 0 0.5 0", period_1="1 RATE -40\n1 HEAD_LIMIT -15",
    )  # fmt: skip
    layers, heads = dis((3, 1, 1), idomain=[1, 0, 1]), listed("1 1 1 -12 1e9\n3 1 1 -12 1e9")
    model = import_modflow(modflow_6(tmp_path, (3, 1, 1), dis=layers, maw=maw, ghb=heads)).model
    assert solve_flow(model).boundary_flows["wells"].sum() == pytest.approx(-0.5 * 3)


@pytest.mark.parametrize("side", [1, 9])
def test_a_well_anchors_the_aquifer_that_only_it_reaches(tmp_path, side):
    maw = blocks(
        dimensions="NMAWWELLS 1", packagedata="1 0.5 -30 15 SPECIFIED 2", period_1="1 RATE -4",
        connectiondata="1 1 1 1 1 0 0 0.5 0\n1 2 3 1 1 0 0 0.5 0",
    )  # fmt: skip
    layers = dis((3, side, side), idomain=np.repeat([1, 0, 1], side**2))
    found = import_modflow(modflow_6(tmp_path, (3, side, side), dis=layers, maw=maw, chd=listed("1 1 1 20")))
    assert solve_flow(found.model).head[2] == pytest.approx(12)
    assert not said(found, "approximated")


def test_mnw2_has_peacemans_radius_and_a_share_of_each_cell(tmp_path):
    wells = "1 0 0\nDeep -1\nSKIN 0 0 0 0\n0.5 1.0 0.5\n5 -10 1 1\n1\nDeep -30\n"
    flow = solve_flow(import_modflow(
        modflow_2005(tmp_path, (2, 1, 1), (10, 0, -10), LPF=lpf("0 0", 1, 1, 1, 1), MNW2=wells)
    ).model, path=tmp_path / "m.phreatic")  # fmt: skip
    assert flow.boundary_flows["wells"] == pytest.approx([-10, -20])
    conductance = 2 * math.pi * 15 / (math.log(0.14 * math.hypot(100, 100) / 0.5) + math.log(2))
    assert flow._well_levels[0, 0] == pytest.approx(20 - 30 / conductance)
