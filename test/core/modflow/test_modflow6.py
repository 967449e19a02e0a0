"""The export, run in MODFLOW 6 where `mf6` is on the PATH."""

import dataclasses
import re
import shutil
import subprocess

import numpy as np
import pytest
from random_models import everything, random_model, with_drawn_features

from phreatic.core import (
    Barriers,
    Boundary,
    Drain,
    FixedHead,
    GeneralHead,
    Grid,
    InputError,
    Model,
    RasterStack,
    River,
    Schedule,
    Series,
    Shape,
    Units,
    Well,
    add_features,
    export_modflow6,
    read_model,
    solve_flow,
    well_levels,
)

GRADED = Grid(12, 16, 1, 1, 1000, 2000, angle=30, column_widths=10 * 1.2 ** np.arange(16), row_heights=[20, 45] * 6)
SEASONS = RasterStack.from_maps([-5, 30, 70], np.random.default_rng(1).uniform(0, 2e-3, (3, 12, 16)))


def export(model, folder):
    flow = solve_flow(model, path=folder / "model.phreatic")
    export_modflow6(read_model(folder / "model.phreatic"), folder)
    return flow


def final_heads(folder, shape):
    record = np.dtype([("header", "V52"), ("head", "<f8", shape[1:])])
    return np.fromfile(folder / "model.hds", record)["head"][-shape[0] :]


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not installed")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"schedule": None},
        {"initial_head": 24.0},
        {"unconfined": False},
        {"units": Units("ft", "seconds")},
        {"anisotropy": 0.3, "anisotropy_angle": 90.0},
        {"anisotropy": 0.3, "anisotropy_angle": 35.0, "barriers": None, "top": 30.0, "bottom": [18.0, 14.0, 0.0]},
        {"schedule": Schedule(3000.0, 12, 1.5), "recharge": 0.0},
        {"grid": GRADED, "anisotropy": 0.3, "anisotropy_angle": 120.0},
        {"recharge": SEASONS, "et_rate": SEASONS, "et_surface": 27.0},
    ],
    ids=lambda changes: "-".join(changes) or "plain",
)
def test_modflow_gives_the_same_heads(changes, tmp_path):
    model = dataclasses.replace(everything(), **changes)
    flow = export(model, tmp_path)
    done = subprocess.run(["mf6"], cwd=tmp_path, capture_output=True, text=True)
    assert "Normal termination" in done.stdout, done.stdout[-1500:]
    heads = final_heads(tmp_path, model.shape) * (0.3048 if model.units.length == "ft" else 1)
    assert np.nanmax(abs(heads - flow.head)) < 0.01


def drawn_site(raised=0.0, **changes):
    """Two aquifers and a clay, with every kind of well, and levels that fall through the layers."""

    def at(x, y):
        return Shape.point(x, -y)

    falling, rate = Series("fall", [0, 30, 60], [33.0, 27.0, 22.5]), Series("rate", [0, 40, 70], [300.0, -50.0, 900.0])
    aquifer = Model(
        Grid(9, 11, 30.0, 30.0), [8.0, 6.0, 0.01, 15.0], 36.0, [29.0, 22.0, 18.0, 0.0], kv=[8.0, 6.0, 1e-3, 15.0],
        recharge=2e-3, schedule=Schedule(100.0, 4),
    )  # fmt: skip
    features = [
        FixedHead("Lake", Shape.line([(5, 0), (5, -270)]), 30.0 + raised, layer=1),
        FixedHead("Deep", Shape.line([(325, 0), (325, -270)]), 14.0 + raised, layer=3),
        Well("Idle", at(100, 50), 0.0, radius=0.1, skin=20.0),
        Well("Seasonal", at(200, 130), None, 26.0, 5.0, radius=0.2, series=rate),
        Well("Greedy", at(260, 230), 5000.0, 16.0, 9.0, radius=0.1),
        Well("In the lake", at(10, 130), 40.0, 28.0, 23.0, radius=0.1),
        Well("Shared", at(70, 200), 150.0, 35.0, 3.0),
        Well("Shallow", at(130, 230), 900.0, 34.0, 24.0),
        River("River", at(160, 20), bed=22.2, conductance=40.0, series=falling),
        Drain("Pit", at(280, 50), conductance=30.0, series=falling),
        GeneralHead("Far", at(45, 260), conductance=20.0, series=falling),
    ]
    return dataclasses.replace(add_features(aquifer, features), **changes)


def net_rates(folder):
    """By package, in the last step."""
    last, net = (folder / "model.lst").read_text().split("VOLUME BUDGET FOR ENTIRE MODEL")[-1], {}
    for side, sign in zip(last.split("OUT:", 1), (1, -1)):
        for rate, name in re.findall(r"= +\S+ +[\w-]+ = +(\S+) +([A-Z_]+)", side):
            net[name.lower()] = net.get(name.lower(), 0.0) + sign * float(rate)
    return net


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not installed")
@pytest.mark.parametrize(
    "make",
    [
        drawn_site,
        lambda: drawn_site(schedule=None),
        lambda: drawn_site(schedule=Schedule(100.0, 4, start="mean")),
        lambda: drawn_site(confined_layers=[2, 3], units=Units("ft", "days")),
        lambda: drawn_site(raised=40.0, unconfined=False),
        lambda: drawn_site(perched=True),
        *(lambda seed=seed: with_drawn_features(random_model(seed, 8, decades=1), seed) for seed in range(4)),
    ],
)
def test_modflow_agrees_on_features_that_follow_the_water(make, tmp_path):
    model = make()
    flow, metres = export(model, tmp_path), 0.3048 if model.units.length == "ft" else 1
    done = subprocess.run(["mf6"], cwd=tmp_path, capture_output=True, text=True)
    assert "Normal termination" in done.stdout, done.stdout[-1500:]
    assert np.nanmax(abs(final_heads(tmp_path, model.shape) * metres - flow.head)) < 0.02
    with_radius = [one.name for one in model.features if isinstance(one, Well) and one.radius]
    ours = well_levels(read_model(tmp_path / "model.phreatic"))
    levels = ours.level[-1, [ours.names.index(name) for name in with_radius]]
    theirs = np.frombuffer((tmp_path / "wells.hds").read_bytes()[-8 * len(levels) :]) * metres
    assert np.nanmax(abs(theirs - levels), initial=0) < 0.03
    net, budget = net_rates(tmp_path), flow.budget
    # MODFLOW's budget leaves out the wells in fixed cells.
    in_the_lake = 40.0 / metres**3 * ("In the lake" in with_radius)
    net["wells"] = net.get("wells", 0.0) + net["boreholes"] - in_the_lake
    net["fixed_heads"] += in_the_lake + net.get("perching", 0.0)
    for term in {"wells", "rivers", "drains", "fixed_heads"} & {*budget.terms}:
        rate = (budget.inflow - budget.outflow)[-1, budget.terms.index(term)]
        assert net[term] * metres**3 == pytest.approx(rate, abs=2e-3 * budget.inflow[-1].sum()), term


@pytest.mark.parametrize(("changes", "told"), [({"perched": True}, "perching.wel"), ({"unconfined": False}, "lifts")])
def test_the_export_says_where_modflow_treats_water_otherwise(changes, told, tmp_path):
    for model, expected in ((drawn_site(), False), (drawn_site(**changes), True)):
        solve_flow(model, path=tmp_path / "model.phreatic")
        assert (
            told in "".join(export_modflow6(read_model(tmp_path / "model.phreatic"), tmp_path).warnings)
        ) == expected


def test_every_package_is_written_and_named(tmp_path):
    export(everything(), tmp_path)
    packages = [line.split() for line in (tmp_path / "model.nam").read_text().split("PACKAGES")[1].splitlines()[1:-1]]
    assert " ".join(sorted({kind[:-1] for kind, *_ in packages})) == "CHD DIS DRN EVT GHB HFB IC NPF OC RCH RIV STO WEL"
    assert all((tmp_path / name).exists() for _, name, _ in packages)
    assert "Poco_1" in (tmp_path / "wells.wel").read_text()


def test_a_barrier_between_the_rows_of_a_section_is_refused(tmp_path):
    ends, flat = Boundary("fixed_heads", [(0, 0, 0), (1, 0, 4)], [12.0, 10.0]), Barriers([(0, 0, 2)], 0, 10.0)
    with pytest.raises(InputError, match="between layers"):
        export(Model(Grid(2, 5, 10.0, 5.0, section=True), 5.0, boundaries=[ends], barriers=flat), tmp_path)


@pytest.mark.parametrize("schedule", [None, Schedule(100.0, 4), Schedule(100.0, 4, crank_nicolson=True)])
@pytest.mark.parametrize("term", ["recharge", "inflows", "wells"])
@pytest.mark.parametrize("dries", [False, True])
def test_cut_back_outflows_are_told_whatever_language_the_run_was_in(tmp_path, schedule, term, dries):
    rate = 500.0 if dries else 0.01
    boundaries = [Boundary("fixed_heads", [(0, 0, 0)], 5.0)]
    if term != "recharge":
        boundaries.append(Boundary(term, [(0, 0, 9)], rate if term == "wells" else -rate))
    recharge = -rate / 1000 if term == "recharge" else 0.0
    model = Model(Grid(1, 10, 10.0, 10.0), 1.0, 10.0, 0.0, recharge=recharge, boundaries=boundaries, schedule=schedule)
    flow = solve_flow(model, path=tmp_path / "model.phreatic")
    assert any("cut back" in text for text in flow.warnings) == dries
    solved = dataclasses.replace(read_model(tmp_path / "model.phreatic"), flow=dataclasses.replace(flow, warnings=()))
    written = export_modflow6(solved, tmp_path)
    assert any("cut back" in text for text in written.warnings) == (dries and term != "wells")


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_stopped_or_failed_export_leaves_the_folder_as_it_was(tmp_path):
    solve_flow(everything(), path=tmp_path / "model.phreatic")
    solved, folder = read_model(tmp_path / "model.phreatic"), tmp_path / "new" / "modflow"

    def stop(share):
        if list(folder.rglob("*.dis")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export_modflow6(solved, folder, stop)
    assert not folder.parent.exists()

    assert set(export_modflow6(solved, folder).files) == set(folder.iterdir())
    (folder / "grid.dis").write_text("an earlier export")
    (folder / "model.nam").unlink()
    (folder / "time.tdis").unlink()
    (folder / "time.tdis").mkdir()
    before = contents(folder)
    with pytest.raises(OSError, match="tdis"):
        export_modflow6(solved, folder)
    assert contents(folder) == before


@pytest.mark.parametrize(("map_unit", "west"), [(1200 / 3937, 3e6), (1.0, 3e6 / 0.3048)])
def test_a_model_in_feet_keeps_its_place_on_a_map_in_survey_feet(map_unit, west, tmp_path):
    grid = Grid(1, 5, 10.0, 10.0, 3e6, 1e6, "a CRS", map_unit)
    ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    solve_flow(Model(grid, 5.0, 8.0, 0.0, boundaries=[ends], units=Units("ft")), path=tmp_path / "model.phreatic")
    notes = export_modflow6(read_model(tmp_path / "model.phreatic"), tmp_path).notes
    assert float(re.search(r"XORIGIN (\S+)", (tmp_path / "grid.dis").read_text())[1]) == pytest.approx(west, abs=1e-3)
    assert any("by 0.3048 to place" in note for note in notes) == (map_unit == 1)
