"""Zones beside features that lie anywhere in their cells, against closed forms."""

import math

import numpy as np
import pytest
from outlines import compared, holds, reaches, zones_of

from phreatic.core import (
    Boundary,
    FixedHead,
    GeneralHead,
    Grid,
    Model,
    PropertyZone,
    River,
    Shape,
    Wall,
    Well,
    ZoneRule,
)

GRID, WELL, RATE = Grid(25, 25, 50.0, 50.0), 607 - 637j, 800.0
PUMP = Well("W", Shape.point(WELL.real, WELL.imag), RATE)


def aquifer(head, k=20.0, bottom=(0.0,), top=20.0, **more):
    """Confined, with a `head` at complex places held round its rim."""
    rim = np.argwhere(np.pad(np.zeros((len(bottom), 23, 23)), ((0, 0), (1, 1), (1, 1)), constant_values=1))
    held = Boundary("fixed_heads", rim, head(GRID.x[rim[:, 2]] + 1j * GRID.y[rim[:, 1]]))
    return Model(GRID, k, top, bottom, unconfined=False, boundaries=[held], **more)


def thiem(at, well=WELL):
    return RATE / (2 * np.pi * 400) * np.log(abs(at - well))


def towards(at, well=WELL):
    return -RATE / (2 * np.pi * 5) / np.conj(at - well)


def line_at(distance, degrees):
    """A straight line so far from the well in that direction, the well's image in it, and what lies beyond it."""
    normal = np.exp(1j * np.radians(degrees))
    ends = WELL + normal * (distance + np.array([-2000j, 2000j]))
    return (
        np.stack([ends.real, ends.imag], axis=1),
        WELL + 2 * distance * normal,
        lambda at: ((at - WELL) / normal).real > distance,
    )


def assert_holds(zone, truth, overlap, count=100):
    left_out, found = compared(zone, truth, count)
    assert left_out < 0.01 and found > overlap, (zone.name, left_out, found)


@pytest.mark.parametrize(("distance", "degrees"), [(8, 0), (15, 35), (40, 200)])
def test_beside_a_wall_a_well_draws_from_its_own_side(distance, degrees, tmp_path):
    line, image, beyond = line_at(distance, degrees)
    model = aquifer(lambda at: 50 + thiem(at) + thiem(at, image))
    for zone in zones_of(tmp_path, model, [PUMP, Wall("Wall", Shape.line(line), 1e7)], [50, 500]).zones:
        assert_holds(zone, reaches(WELL, lambda at: towards(at) + towards(at, image), zone.days, beyond), 0.93)


@pytest.mark.parametrize(
    ("kind", "distance", "degrees"), [("line", 65, 25), ("lake", 70, 130), ("river", 30, 250), ("general", 90, 0)]
)
def test_beside_open_water_a_zone_is_that_of_the_well_and_its_image(kind, distance, degrees, tmp_path):
    line, image, beyond = line_at(distance, degrees)
    behind = line[::-1] + 20 * np.array([(image - WELL).real, (image - WELL).imag])
    water = {
        "line": FixedHead("Water", Shape.line(line), 30.0),
        "lake": FixedHead("Water", Shape.polygon([*line, *behind]), 30.0),
        "river": River("Water", Shape.line(line), 30.0, 10.0, 1e4),
        "general": GeneralHead("Water", Shape.line(line), 30.0, 1e4),
    }[kind]
    model = aquifer(lambda at: 30 + np.where(beyond(at), 0.0, thiem(at) - thiem(at, image)))
    for zone in zones_of(tmp_path, model, [PUMP, water], [50, 365]).zones:
        assert_holds(zone, reaches(WELL, lambda at: towards(at) - towards(at, image), zone.days, beyond), 0.9)


@pytest.mark.parametrize(("distance", "degrees"), [(6, 180), (30, 25)])
def test_in_the_cell_of_a_fixed_line_a_zone_is_that_of_the_well_and_its_image(distance, degrees, tmp_path):
    line, image, beyond = line_at(distance, degrees)
    model = aquifer(lambda at: 30 + np.where(beyond(at), 0.0, thiem(at) - thiem(at, image)))
    found = zones_of(tmp_path, model, [PUMP, FixedHead("River", Shape.line(line), 30.0)], [50, 365], supply=True)
    for zone in found.zones:
        assert_holds(zone, reaches(WELL, lambda at: towards(at) - towards(at, image), zone.days, beyond), 0.9)
    assert found.wells[0].supply["fixed_heads"] == pytest.approx(RATE, rel=0.05)
    assert any("share a cell with a fixed head" in text and "'W'" in text for text in found.warnings)


def test_the_part_of_a_screen_in_the_cell_of_a_fixed_line_draws_too(tmp_path):
    """The layers are apart, and the line holds the upper one, which is far the more permeable."""
    line, image, beyond = line_at(30, 25)
    model = aquifer(lambda at: 30 + np.where(beyond(at), 0.0, thiem(at) - thiem(at, image)), [20, 1], (0, -20), kv=1e-9)
    features = [Well("W", PUMP.shape, 1.05 * RATE), FixedHead("River", Shape.line(line), 30.0, layer=0)]
    (zone,) = zones_of(tmp_path, model, features, [50]).zones
    assert_holds(zone, reaches(WELL, lambda at: towards(at) - towards(at, image), 50, beyond), 0.9)


def beside_a_well(folder, offset, ratio, days):
    other = WELL + offset
    model = aquifer(lambda at: 90 + thiem(at) + ratio * thiem(at, other))
    rival = Well("Other", Shape.point(other.real, other.imag), ratio * RATE)
    return zones_of(folder, model, [PUMP, rival], [days], well_names=["W"])


@pytest.mark.parametrize(
    ("offset", "ratio", "days"), [(8 + 5j, 1, 50), (30 - 40j, 4, 50), (-110 + 20j, 10, 500), (340 + 30j, 20, 50)]
)
def test_beside_another_well_a_zone_ends_at_the_divide_between_them(offset, ratio, days, tmp_path):
    other, found = WELL + offset, beside_a_well(tmp_path, offset, ratio, days)
    truth = reaches(WELL, lambda at: towards(at) + ratio * towards(at, other), days, other=other)
    assert_holds(found.zones[0], truth, 0.98)
    assert not any("stronger well" in text for text in found.warnings)


@pytest.mark.parametrize("bottom", [[0.0], [6.0, 4.0, 2.0, 0.0]])
def test_a_zone_within_a_deep_cone_holds_the_water_under_dupuits_curve(bottom, tmp_path):
    k, rate = 3.0, 55.0

    def water_table(radius):
        return np.sqrt(64 + rate / (np.pi * k) * np.log(radius / 600))

    rim = np.argwhere(np.pad(np.zeros((23, 23)), 1, constant_values=1))
    heads = water_table(abs(GRID.x[rim[:, 1]] + 1j * GRID.y[rim[:, 0]] - WELL))
    held = Boundary("fixed_heads", np.insert(rim, 0, len(bottom) - 1, axis=1), heads)
    model = Model(GRID, k, 20.0, bottom, boundaries=[held])
    (zone,) = zones_of(tmp_path, model, [Well("W", PUMP.shape, rate)], [1]).zones
    radii = np.arange(0.025, 20, 0.01)
    volumes = np.cumsum(0.25 * 2 * np.pi * radii * water_table(radii) * 0.01)
    assert 0.99 < zone.area / (np.pi * np.interp(rate, volumes, radii) ** 2) < 1.06


def test_a_property_zone_begins_at_its_outline(tmp_path):
    """The ground beyond the line is four times as permeable, and the well's cell has its centre there."""
    line, image, beyond = line_at(12, 30)
    mirrored = (20 - 80) / (20 + 80)

    def on_both_sides(cone):
        return lambda at: np.where(beyond(at), (1 + mirrored) * cone(at), cone(at) + mirrored * cone(at, image))

    behind = line[::-1] + 100 * np.array([(image - WELL).real, (image - WELL).imag])
    gravel, flow = PropertyZone("Gravel", Shape.polygon([*line, *behind]), k=80.0), on_both_sides(towards)
    (zone,) = zones_of(tmp_path, aquifer(on_both_sides(thiem)), [gravel, PUMP], [50]).zones
    assert_holds(zone, reaches(WELL, lambda at: flow(at) * np.where(beyond(at), 4, 1), 50), 0.95)


@pytest.mark.parametrize(("ratio", "degrees"), [(0.02, 45), (0.03, -25)])
def test_in_strong_oblique_anisotropy_a_zone_is_a_narrow_ellipse(ratio, degrees, tmp_path):
    def stretched(at):
        turned = (at - WELL) * np.exp(-1j * np.radians(degrees))
        return np.hypot(turned.real * ratio**0.25, turned.imag / ratio**0.25)

    model = aquifer(lambda at: thiem(stretched(at), 0) / ratio**0.5, anisotropy=ratio, anisotropy_angle=degrees)
    for zone in zones_of(tmp_path, model, [PUMP], [50, 400]).zones:
        radius = math.sqrt(RATE * zone.days / (5 * np.pi))
        assert_holds(zone, lambda points, radius=radius: stretched(points @ (1, 1j)) < radius, 0.96, 300)


def test_a_wide_zone_is_centred_on_the_well_and_not_on_its_cell(tmp_path):
    (zone,) = zones_of(tmp_path, aquifer(thiem), [PUMP], [3500]).zones
    reach = abs(zone.shape.parts[0][:, :2] @ (1, 1j) - WELL) / math.sqrt(RATE * 3500 / (5 * np.pi))
    assert 0.995 < reach.min() < reach.max() < 1.012


def test_a_thin_seam_among_many_layers_sets_the_zone(tmp_path):
    thickness, k = np.full(14, 1.5), np.full(14, 10.0)
    thickness[5], k[5] = 0.02, 200.0
    model = aquifer(lambda at: thiem(at) * 400 / (k @ thickness), k, 20 - np.cumsum(thickness))
    (zone,) = zones_of(tmp_path, model, [PUMP], [50]).zones
    assert zone.area == pytest.approx(RATE * 50 * 200 / (0.25 * k @ thickness), rel=0.015)


@pytest.mark.parametrize(("bottom", "kv"), [([0.0], 20.0), ([52.0, 48.0, 0.0], 20.0), ([0.0], 5.0)])
def test_a_short_screen_in_a_thick_aquifer_draws_from_a_ball(bottom, kv, tmp_path):
    """Which is flattened where KV is less. The top and the bottom are too far away to matter."""
    pump = Well("W", PUMP.shape, 200.0, 52.0, 48.0)
    (zone,) = zones_of(tmp_path, aquifer(lambda at: thiem(at) / 20, 20.0, bottom, 100.0, kv=kv), [pump], [50]).zones
    radius = (3 * 200 * 50 / (4 * np.pi * 0.25) * math.sqrt(20 / kv)) ** (1 / 3)
    assert 0.99 < math.sqrt(zone.area / np.pi) / radius < 1.04


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_gallery_draws_from_all_of_its_length(degrees, tmp_path):
    half = 90 * np.exp(1j * np.radians(degrees))
    ends = [(at.real, at.imag) for at in (WELL - half, WELL + half)]
    along = WELL + half * np.linspace(-1, 1, 41)[:, None]
    model, gallery = aquifer(lambda at: thiem(at, along).mean(axis=0)), Well("Gallery", Shape.line(ends), RATE)
    fence, zone = zones_of(tmp_path, model, [gallery], [ZoneRule("Fence", radius=5), 100]).zones
    assert fence.area == pytest.approx(180 * 10 + np.pi * 25, rel=1e-3)
    # The water that a line sink takes, tracked back from both of its sides.
    at = np.concatenate([WELL + half * (np.linspace(-0.99, 0.99, 50) + side) for side in (1e-4j, -1e-4j)])
    for step in np.diff(np.append(0, np.geomspace(0.01, 100, 1000))):
        at += step * np.conj(RATE / (2 * np.pi * 5) / (2 * half) * np.log((at - WELL + half) / (at - WELL - half)))
    just_inside = WELL + 0.99 * (at - WELL)
    assert holds(zone, np.stack([just_inside.real, just_inside.imag], axis=1)).all()
    assert 1 < zone.area / (RATE * 100 / 5) < 1.08


def test_a_well_that_is_cut_back_has_the_zone_of_what_it_delivers(tmp_path):
    rim = FixedHead("Rim", Shape.line([(25, -25), (1225, -25), (1225, -1225), (25, -1225), (25, -25)]), 10.0)
    found = zones_of(tmp_path, Model(GRID, 5.0, 20.0, 0.0), [rim, Well("W", PUMP.shape, 5000.0)], [2000], supply=True)
    delivered = sum(found.wells[0].supply.values())
    assert delivered < 1000 and any("From the flow run" in text and "'W'" in text for text in found.warnings)
    assert 0.25 * 3 < delivered * 2000 / found.zones[0].area < 0.25 * 10
