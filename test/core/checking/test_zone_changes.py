"""How far zones move, against circles whose radii and centres are known."""

import dataclasses
import math

import numpy as np
import pytest
from outlines import zones_of

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Model,
    Shape,
    Well,
    ZoneRule,
    check_grid,
    check_zones,
    read_model,
)
from phreatic.core.zones import polygons

FOOT = 0.3048
GRID = Grid(21, 21, 200.0, 200.0, map_unit=FOOT)
RIM = FixedHead("Rim", Shape.line([(100, -100), (4100, -100), (4100, -4100), (100, -4100), (100, -100)]), 30.0)
RADIUS = math.sqrt(500 * 100 / (5 * np.pi))


def zones(folder, wells, rules=(100,)):
    return zones_of(folder, Model(GRID, 20.0, 20.0, 0.0, unconfined=False), [RIM, *wells], rules)


def well(name="W", x=2100, rate=500.0):
    return Well(name, Shape.point(x, -2100), rate)


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    folder = tmp_path_factory.mktemp("given")
    return zones(folder, [well()], [ZoneRule("Fence", radius=10), 100]), read_model(folder / "model.phreatic")


def test_a_zone_that_the_nest_resolves_stays_where_it_is(given, tmp_path):
    check_grid(given[1], tmp_path / "finer.phreatic")
    found = check_zones(given[0], read_model(tmp_path / "finer.phreatic"))
    (change,) = found.changes
    assert change.finer_area == pytest.approx(change.area, rel=0.003) and change.area == given[0].zones[1].area
    # On halved cells the well lies at a corner, for which its nest allows a shift of about 1 % of the radius.
    assert change.outside < 0.01 and change.distance < 0.02 * RADIUS and not found.warnings
    assert "the zone '100 days' of 'W'" in found.notes[0]


@pytest.mark.parametrize(
    ("other", "outside", "distance"),
    [
        (well(rate=1.21 * 500), 0.21 / 1.21, 0.1 * RADIUS),
        (well(x=2130), 2 * 30 * FOOT / (np.pi * RADIUS), 30 * FOOT),
        (well(rate=400.0), 0, 0),
    ],
)
def test_a_wider_or_shifted_zone_is_measured_and_warned_of(given, other, outside, distance, tmp_path):
    zones(tmp_path, [other])
    found = check_zones(given[0], read_model(tmp_path / "model.phreatic"))
    (change,) = found.changes
    assert change.outside == pytest.approx(outside, abs=0.003) and change.distance == pytest.approx(distance, abs=0.4)
    assert ["may be too small" in text and "'W' (100 days)" in text for text in found.warnings] == [True] * (
        outside > 0
    )
    if outside:
        assert math.dist(change.place, (2100, -2100)) * FOOT == pytest.approx(RADIUS + distance, abs=0.7)


def test_a_hole_that_closes_counts_by_its_middle(given):
    zone = given[0].zones[1]
    hole = polygons.circle((2150, -2100), 40).parts[0][::-1]
    holed = dataclasses.replace(zone, shape=Shape(zone.shape.dimension, (*zone.shape.parts, hole)))
    (change,) = check_zones(dataclasses.replace(given[0], zones=(holed,)), given[1]).changes
    assert change.distance == pytest.approx(40 * FOOT, rel=0.04) and change.place == pytest.approx((2150, -2100), abs=2)


def test_a_well_with_a_zone_on_one_grid_only_is_named(given, tmp_path):
    zones(tmp_path, [well("Other")])
    found = check_zones(given[0], read_model(tmp_path / "model.phreatic"))
    assert [(one.well, one.outside) for one in found.changes] == [("W", 0), ("Other", 1)]
    assert "only one of the two grids: 'W', 'Other'" in found.warnings[0]


def test_other_arguments_are_refused(given):
    with pytest.raises(InputError, match="delineate_zones"):
        check_zones(given[0].zones, given[1])
    with pytest.raises(InputError, match="read_model"):
        check_zones(given[0], "finer.phreatic")
