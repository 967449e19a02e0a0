"""Zones and pathlines beside streams and lakes, against rivers, general heads and finer grids."""

import dataclasses

import numpy as np
import pytest
from outlines import compared, holds, zones_of
from routed_models import routed, with_details, with_hydraulics

from phreatic.core import (
    Boundary,
    FixedHead,
    GeneralHead,
    Grid,
    Lake,
    Model,
    River,
    Schedule,
    Series,
    Shape,
    Stream,
    Surface,
    Well,
    add_features,
    read_model,
    run_ensemble,
    solve_flow,
    track_particles,
)
from phreatic.core.model.lake_details import BY_THE_HIGHER
from phreatic.core.model.surface_water import GIVEN_DEPTH

DAYS = [50, 1000]
WELL = Well("W", Shape.point(607, -637), 800.0)
EAST = FixedHead("East", Shape.line([(1225, 0), (1225, -1250)]), 30.0)
LONG, SHORT = Shape.line([(500, 0), (660, -1250)]), Shape.line([(570, -520), (610, -900)])
BAY = Shape.polygon([(0, 0), (540, 0), (610, -1250), (0, -1250)])
POND = Shape.polygon([(520, -600), (585, -590), (590, -680), (530, -670)])


def site(folder, features, cells=25, rules=DAYS, **more):
    given = {"top": 20.0, "bottom": 0.0, "unconfined": False, **more}
    aquifer = Model(Grid(cells, cells, 1250 / cells, 1250 / cells), 20.0, **given)
    return zones_of(folder, aquifer, [WELL, EAST, *features], rules, supply=True, pathlines=True)


def brook(shape, inflow, conductance, top=30.0, name="Brook", **more):
    return Stream(name, shape, top, top - 0.04, 5.0, conductance, bed_thickness=0.5, inflow=inflow, **more)


def assert_alike(found, truth, overlap=0.985):
    for zone, true in zip(found.zones, truth.zones):
        left_out, shared = compared(zone, lambda points, true=true: holds(true, points), 120)
        assert left_out < 0.005 and shared > overlap, (zone.name, left_out, shared)


def shares(found):
    return {(one.term, one.name): one.share for one in found.wells[0].fed_by}


@pytest.mark.parametrize("conductance", [5.0, 1000.0])
def test_a_large_stream_gives_the_zones_of_a_river(conductance, tmp_path):
    flow, slope = 2e5, 0.04 / np.hypot(160, 1250)
    depth = (flow / 86_400 * 0.035 / 5 / np.sqrt(slope)) ** 0.6
    river = site(tmp_path, [River("Brook", LONG, 30.0, 10.0, conductance, stage_end=29.96)])
    found = site(tmp_path, [brook(LONG, flow, conductance, 30 - depth)])
    assert_alike(found, river)
    assert shares(found) == {("streams", "Brook"): pytest.approx(river.wells[0].supply["rivers"] / 800, abs=0.01)}
    assert any("'W': Brook (" in text and "upstream" in text for text in found.warnings)
    assert not river.wells[0].fed_by and not any("upstream" in text for text in river.warnings)


def test_a_nest_heeds_an_imported_stream_s_given_depth_and_runoff(tmp_path):
    aquifer = Model(Grid(25, 25, 50.0, 50.0), 20.0, 20.0, 0.0, unconfined=False)
    dry = add_features(aquifer, [brook(LONG, 0.0, 5.0, 29.0)])
    found = zones_of(tmp_path, with_hydraulics(dry, [GIVEN_DEPTH], depth=1.0, lateral=500.0), [WELL, EAST], DAYS)
    assert_alike(found, site(tmp_path, [River("Brook", LONG, 30.0, 10.0, 5.0, stage_end=29.96)]))


@pytest.mark.parametrize("shape", [BAY, POND])
def test_a_nest_heeds_an_imported_lake_s_wetting_and_outlet(shape, tmp_path):
    """A tenth of the bed's height is under water."""
    aquifer = Model(Grid(25, 25, 50.0, 50.0), 20.0, 20.0, 0.0, unconfined=False)
    lake = Lake("Bay", shape, 25.0, 1.0, inflow=1500.0, outlet_level=30.0, outlet_width=500.0)
    found = zones_of(tmp_path, with_details(add_features(aquifer, [lake]), [BY_THE_HIGHER], 50.0), [WELL, EAST], DAYS)
    assert_alike(found, site(tmp_path, [GeneralHead("Bay", shape, 30.0, 0.1)]))


def test_a_lake_with_a_wide_weir_gives_the_zones_of_a_general_head(tmp_path):
    lake = Lake("Bay", BAY, 25.0, 1.0, inflow=1500.0, outlet_level=30.0, outlet_width=500.0)
    found, held = site(tmp_path, [lake]), site(tmp_path, [GeneralHead("Bay", BAY, 30.0, 1.0)])
    assert_alike(found, held)
    assert shares(found) == {("lakes", "Bay"): pytest.approx(held.wells[0].supply["general_heads"] / 800, abs=0.01)}


@pytest.mark.parametrize(
    ("conductance", "inflow", "more"),
    [(20.0, 300.0, {}), (1000.0, 600.0, {}), (1000.0, 300.0, {"bottom": [10.0, 0.0], "recharge": 1e-4})],
)
def test_a_stream_that_the_well_dries_gives_only_what_flows_in_it(conductance, inflow, more, tmp_path):
    found, fine = (site(tmp_path, [brook(SHORT, inflow, conductance)], cells, **more) for cells in (25, 125))
    assert_alike(found, fine, 0.97)
    assert found.wells[0].supply["streams"] == pytest.approx(inflow, rel=0.01)


def test_what_a_diversion_takes_does_not_feed_the_well(tmp_path):
    features = [
        brook(Shape.line([(570, -520), (575, -570)]), 1000.0, 1e-6, 30.04, "Upper"),
        brook(Shape.line([(575, -570), (610, -900)]), 0.0, 1000.0, name="Lower"),
        brook(Shape.line([(575, -570), (0, -570)]), 0.0, 1e-6, name="Ditch", diversion=750.0),
    ]
    assert shares(site(tmp_path, features, rules=[50])) == {("streams", "Lower"): pytest.approx(250 / 800, abs=0.005)}


@pytest.mark.parametrize("dry", [brook(SHORT, 0.0, 1000.0, 35.0), Lake("Pan", POND, 35.0, 1.0)], ids=["stream", "lake"])
def test_a_dry_bed_gives_nothing(dry, tmp_path):
    found = site(tmp_path, [dry], recharge=1e-4)
    assert_alike(found, site(tmp_path, [], recharge=1e-4))
    assert not found.wells[0].fed_by and not any(found.wells[0].pathline_sources)


def test_a_pond_gives_only_what_enters_it(tmp_path):
    """It is nearer to the well than their cells are, and would give far more if it were held at the model's stage."""
    pond = Lake("Pond", POND, 20.0, 1.0, inflow=100.0)
    found, fine = (site(tmp_path, [pond], cells) for cells in (25, 125))
    assert_alike(found, fine)
    assert shares(found) == pytest.approx(shares(fine), abs=0.005)


def test_no_recharge_falls_on_a_lake(tmp_path):
    """Its bed is tight, so no water at all enters under it."""
    aquifer = Model(Grid(25, 25, 50.0, 50.0), 20.0, 20.0, 0.0, unconfined=False, recharge=0.01)
    pond = Lake("Pond", POND, 60.0, 0.0, inflow=100.0, outlet_level=61.0, outlet_width=1.0)
    (zone,) = zones_of(tmp_path, aquifer, [WELL, EAST, pond], [3000], surface_zones=True).surface_zones
    assert holds(zone, np.array([(594.0, -630.0), (510.0, -630.0)])).all()
    assert not holds(zone, np.array([(579.0, -630.0), (533.0, -630.0), (560.0, -668.0)])).any()


@pytest.mark.parametrize("bed", ["raster", "table"])
def test_a_shrunken_lake_ends_at_its_true_shore(bed, tmp_path):
    """A cone that is drawn to 125 m from its middle, and wet to 100 m."""
    turns = np.exp(2j * np.pi * np.arange(90) / 90)
    rim, shore = (Shape.polygon(np.column_stack([at.real, at.imag])) for at in 490 - 630j + np.outer([125, 100], turns))
    pixels, radii = Grid(300, 300, 2.5, 2.5), np.linspace(0, 125, 26)
    away = np.hypot(*(pixels.centres.reshape(300, 300, 2) - (490, -630)).transpose(2, 0, 1))
    given = {
        "raster": {"bed_top": Surface(pixels, 20 + away / 10)},
        "table": {"stage_area": np.column_stack([20 + radii / 10, np.pi * radii**2])},
    }[bed]
    lake = Lake("Cone", rim, conductance=5.0, inflow=1500.0, outlet_level=30.0, outlet_width=500.0, **given)
    assert_alike(site(tmp_path, [lake]), site(tmp_path, [GeneralHead("Cone", shore, 30.0, 5.0)]), 0.96)


def test_a_stream_that_feeds_the_well_only_in_one_season_is_named(tmp_path):
    seasons = brook(SHORT, None, 20.0, series=Series("Flood", [0, 60, 120], [0.0, 400.0, 0.0]))
    found = site(tmp_path, [seasons], rules=[50], schedule=Schedule(180, 6), ss=1e-7)
    (feeding,) = found.wells[0].fed_by
    assert (feeding.name, feeding.share, feeding.highest_share) == ("Brook", 0, pytest.approx(0.5, abs=0.01))
    for inflow in (0.0, 400.0):
        (steady,) = site(tmp_path, [dataclasses.replace(seasons, series=None, inflow=inflow)], rules=[50]).zones
        assert compared(found.zones[0], lambda points, steady=steady: holds(steady, points), 120)[0] < 0.005


def test_a_stream_feeds_a_bank_well_though_its_cell_gains(tmp_path):
    """The stream takes water from the well's cell as a whole, but it is only 6 m from the well."""
    line, aquifer = Shape.line([(601, 0), (601, -1250)]), {"recharge": 4e-3}
    weak = [dataclasses.replace(WELL, pumping=150.0), brook(line, 2e5, 1000.0)]
    coarse, fine = (
        zones_of(
            tmp_path, Model(Grid(cells, cells, 1250 / cells, 1250 / cells), 20.0, 20.0, 0.0, **aquifer), weak, [50]
        )
        for cells in (25, 125)
    )
    assert shares(coarse)["streams", "Brook"] > 0.05
    assert shares(coarse) == pytest.approx(shares(fine), abs=0.02)


def test_particles_name_the_stream_or_the_lake_at_their_ends(tmp_path):
    lake = Lake("Bay", BAY, 25.0, 1.0, inflow=5000.0, outlet_level=33.0, outlet_width=500.0)
    found = site(tmp_path, [lake, brook(Shape.line([(900, 0), (900, -1250)]), 0.0, 1e3, 29.0)], rules=[np.inf])
    assert set(found.wells[0].pathline_sources) == {"Bay"}
    solved = read_model(tmp_path / "model.phreatic")
    ends = [track_particles(solved, [(750, -200)], direction=direction) for direction in ("backward", "forward")]
    assert [(one.fates[0], one.boundaries[0]) for one in ends] == [("lakes", "Bay"), ("streams", "Brook")]


def test_an_ensemble_of_one_model_has_its_zone_beside_a_stream_that_dries(tmp_path):
    features = [brook(SHORT, 300.0, 1000.0), Lake("Pond", Shape.polygon(POND.parts[0] + (150, 0, 0)), 20.0, 1.0)]
    (zone,) = site(tmp_path, features, rules=[1000]).zones
    found = run_ensemble(read_model(tmp_path / "model.phreatic"), 2, porosity_factor=1.001, rules=[1000], processes=1)
    left_out, shared = compared(found.zones[0], lambda points: holds(zone, points), 120)
    assert left_out < 0.02 and shared > 0.9


def test_the_parts_of_a_lake_in_one_cell_count_together(tmp_path):
    """Each gives 1 m³/d, and the recharge beside them 3 m³/d."""
    end = Boundary("fixed_heads", [(0, 0, 2)], 10.0)
    strip = Model(Grid(1, 3, 10.0, 10.0), 20.0, 5.0, 0.0, unconfined=False, recharge=0.06, boundaries=[end])
    lake = {"cells": [(0, 0, 0)] * 10, "top": 5.0, "conductance": 1.0, "area": 5.0, "inflow": 10.0}
    solve_flow(routed(strip, lake=lake), path=tmp_path / "strip.phreatic")
    found = track_particles(read_model(tmp_path / "strip.phreatic"), [(5, -5)], direction="backward")
    assert found.fates.tolist() == ["lakes"]
