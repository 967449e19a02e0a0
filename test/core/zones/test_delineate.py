"""Protection zones through the library."""

import math

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Model,
    Shape,
    Well,
    ZoneRule,
    add_features,
    delineate_zones,
    read_model,
    solve_flow,
)

WEST, NORTH, FOOT = 2_500_000.0, 5_900_000.0, 0.3048


def solved_basin(folder, wells, map_unit=1.0):
    """A confined aquifer 20 m thick and 3 by 2 km, whose recharge drains to the west. Places are in metres."""

    def on_map(*places):
        return (WEST, NORTH) + np.array(places) / map_unit

    grid = Grid(20, 30, 100 / map_unit, 100 / map_unit, WEST, NORTH, map_unit=map_unit)
    features = [FixedHead("Lake", Shape.line(on_map((10, 0), (10, -2000))), head=12.0)]
    for name, (pumping, *places) in wells.items():
        shape = Shape.line(on_map(*places)) if places[1:] else Shape.point(*on_map(*places)[0])
        features.append(Well(name, shape, pumping))
    aquifer = Model(grid, 20.0, 0.0, -20.0, porosity=0.25, recharge=5e-4, unconfined=False)
    solve_flow(add_features(aquifer, features), path=folder / "basin.phreatic")
    return read_model(folder / "basin.phreatic")


@pytest.fixture(scope="module")
def basin(tmp_path_factory):
    wells = {"Town": (400.0, (1530, -1020)), "Farm": (50.0, (820, -430)), "Idle": (0.0, (2500, -500))}
    return solved_basin(tmp_path_factory.mktemp("basin"), wells)


@pytest.mark.parametrize("map_unit", [1.0, FOOT])
def test_zones_hold_the_water_that_is_pumped_whatever_the_maps_unit(map_unit, tmp_path):
    solved = solved_basin(tmp_path, {"Town": (400.0, (1530, -1020))}, map_unit)
    fence, inner, catchment = delineate_zones(solved, [math.inf, 50, ZoneRule("Fence", radius=10)]).zones
    assert [zone.name for zone in (fence, inner, catchment)] == ["Fence", "50 days", "catchment"]
    assert fence.area == pytest.approx(math.pi * 10**2, rel=1e-4)
    assert 1 < inner.area / (400 * 50 / (0.25 * 20)) < 1.01
    assert 1 < catchment.area / (400 / 5e-4) < 1.02
    reach = np.hypot(*((fence.shape.parts[0][:, :2] - (WEST, NORTH)) * map_unit - (1530, -1020)).T)
    assert reach == pytest.approx(10, rel=1e-4)


def test_a_least_radius_widens_its_zone_and_those_outside_it(basin):
    rules = [ZoneRule("Inner", 1, radius=50), ZoneRule("Outer", 10)]
    found = delineate_zones(basin, rules, well_names="Town")
    assert [zone.area for zone in found.zones] == pytest.approx([math.pi * 50**2] * 2, rel=1e-4)
    assert (found.surface_zones, found.wells[0].pathlines, found.wells[0].supply) == ((), (), {})


def test_the_other_parts_and_the_warnings(basin):
    shares = []
    found = delineate_zones(
        basin, [100, math.inf], surface_zones=True, pathlines=True, supply=True, progress=shares.append
    )
    assert [(zone.well, zone.days) for zone in found.surface_zones] == [(zone.well, zone.days) for zone in found.zones]
    assert found.surface_zones[1].area == pytest.approx(400 / 5e-4, rel=0.01)
    town, farm = found.wells
    assert (town.supply["recharge"], farm.supply["recharge"]) == pytest.approx((400, 50), rel=0.01)
    assert len(town.pathlines) == 24
    assert np.array([path[0, :2] for path in town.pathlines]) - town.points == pytest.approx(0, abs=2)
    assert "'Idle'" in found.warnings[0]
    assert "meet the model's edge" in found.warnings[1]
    assert "porosity is 0.25" in found.notes[0]
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)


def test_a_gallery_has_one_zone_round_all_its_cells(tmp_path):
    found = delineate_zones(solved_basin(tmp_path, {"Gallery": (900.0, (1550, -800), (1550, -1100))}), [50])
    assert (len(found.wells[0].points), len(found.zones[0].shape.parts)) == (3, 1)
    assert np.ptp(found.zones[0].shape.parts[0][:, 1]) > 300
    assert 1 < found.zones[0].area / (900 * 50 / (0.25 * 20)) < 1.05
    assert "'Gallery' is not one point" in found.notes[0]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([], "empty"),
        ([50, -1], "-1"),
        (0, "above zero"),
        ([math.nan], "nan"),
        ("50", "'50'"),
        (True, "True"),
        (None, "None"),
        ({"II": 50}, "'II'"),
        (range(1, 52), "limit is 50"),
    ],
)
def test_bad_rules_are_refused(basin, rules, words):
    with pytest.raises(InputError, match=words):
        delineate_zones(basin, rules)


@pytest.mark.parametrize(
    "fields", [("A",), ("A", -5), ("A", "50"), ("A", 5, math.inf), ("A", math.nan), (50,), ("", 5)]
)
def test_a_bad_rule_is_refused(fields):
    with pytest.raises(InputError):
        ZoneRule(*fields)


def test_an_unknown_well_and_an_unsolved_model_are_refused(basin):
    with pytest.raises(InputError, match="`well_names`: 'Twon'"):
        delineate_zones(basin, well_names=["Twon"])
    with pytest.raises(InputError, match="read_model"):
        delineate_zones(basin.model)
