"""Protection zones against closed forms, and against particles tracked forward."""

import dataclasses
import math

import numpy as np
import pytest
from random_models import everything, field

from phreatic.core import Boundary, Grid, InputError, Model, Schedule, Series, read_model, solve_flow, track_particles
from phreatic.core.tracking._model_field import ModelField
from phreatic.core.zones._delineation import Delineation
from phreatic.core.zones.masks import unpacked


def quiet(share):
    pass


def flow_field(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return ModelField(read_model(folder / "model.phreatic"), quiet)


def delineate(model, folder, days, surface=False):
    return Delineation(flow_field(model, folder)).masks(days, surface=surface, supply=True)


def pixels(zone, name="mask"):
    return unpacked(zone.grid, zone.packed if name == "mask" else zone.packed_surface)


def area(zone, name="mask"):
    return pixels(zone, name).sum() * zone.grid.cell_width**2


def wells(grid, points, pumping, layers=(0,), **more):
    cells = [(k, int(-y // grid.cell_height), int(x // grid.cell_width)) for x, y in points for k in layers]
    feature = np.repeat(np.arange(len(points)), len(layers))
    return Boundary("wells", cells, pumping, feature=feature, points=points, **more)


def rim(grid, heads):
    cells = np.array(
        [
            (0, i, j)
            for i in range(grid.rows)
            for j in range(grid.columns)
            if not (0 < i < grid.rows - 1 and 0 < j < grid.columns - 1)
        ]
    )
    return Boundary("fixed_heads", cells, heads(grid.x[cells[:, 2]], grid.y[cells[:, 1]]))


def regional(cell, well, pumping=500.0, height=None, **more):
    """A confined aquifer 20 m thick with a gradient of 0.002 to the east, round a well."""
    grid = Grid(round(4000 / (height or cell)), round(4000 / cell), cell, height or cell)
    edge = rim(grid, lambda x, y: 50 - 0.002 * x + pumping / (800 * np.pi) * np.log(np.hypot(x - well[0], y - well[1])))
    return Model(grid, 20.0, 0.0, -20.0, unconfined=False, boundaries=[edge, wells(grid, [well], pumping)], **more)


@pytest.mark.parametrize(
    ("cell", "height", "well", "pumping"),
    [
        (20, 20, (2810, -1990), 500),
        (200, 200, (2835, -1960), 500),
        (200, 100, (2800, -2000), 500),
        (200, 200, (2770, -2010), 15),
    ],
)
def test_zones_follow_bear_and_jacob_wherever_the_well_lies_in_its_cell(cell, height, well, pumping, tmp_path):
    (found,) = delineate(regional(cell, well, pumping, height), tmp_path, [50, 1000])
    for days, zone in zip((50, 1000), found.zones):
        assert area(zone) == pytest.approx(pumping * days / (0.25 * 20), rel=0.01)
        scale = pumping / (2 * np.pi * 20 * 0.04)
        x, y = np.meshgrid((well[0] - zone.grid.x) / scale, abs(zone.grid.y - well[1]) / scale)
        inner = np.cos(y) + x * np.sinc(y / np.pi)
        exact = (y < np.pi) & (inner > 0) & (x - np.log(np.maximum(inner, 1e-300)) <= 0.04 * days / (0.25 * scale))
        assert (exact & pixels(zone)).sum() / (exact | pixels(zone)).sum() > 0.97
        assert "at_edge" not in zone.doubts
    assert found.supply["edge"] == pytest.approx(pumping)


def test_a_zone_in_rotated_anisotropy_is_a_turned_ellipse(tmp_path):
    grid, well = Grid(41, 41, 100.0, 100.0), (2030, -2080)

    def stretched(x, y):
        east, north, angle = x - well[0], y - well[1], np.radians(30)
        along = east * np.cos(angle) + north * np.sin(angle)
        across = north * np.cos(angle) - east * np.sin(angle)
        return np.hypot(along * 0.25**0.25, across / 0.25**0.25)

    edge = rim(grid, lambda x, y: 500 / (2 * np.pi * 200) * np.log(stretched(x, y)))
    model = Model(
        grid,
        20.0,
        -30.0,
        -50.0,
        anisotropy=0.25,
        anisotropy_angle=30.0,
        unconfined=False,
        boundaries=[edge, wells(grid, [well], 500.0)],
    )
    (zone,) = delineate(model, tmp_path, [50])[0].zones
    exact = stretched(*np.meshgrid(zone.grid.x, zone.grid.y)) < math.sqrt(500 * 50 / (5 * np.pi))
    assert (exact & pixels(zone)).sum() / (exact | pixels(zone)).sum() > 0.97


@pytest.mark.parametrize("layers", [1, 3])
def test_catchments_of_competing_wells_have_the_area_that_feeds_them(layers, tmp_path):
    grid = Grid(40, 60, 50.0, 50.0)
    river = Boundary("fixed_heads", [(0, i, 59) for i in range(40)], 20.0)
    pumps = wells(grid, [(2010, -990), (1620, -1130), (2045, -975)], [400.0, 250.0, 100.0], layers=[layers - 1])
    k = 10 * np.exp(0.7 * field(np.random.default_rng(0), (40, 60), 3))
    model = Model(grid, k, 30.0, np.linspace(15, 0, layers + 1)[1:], k / 5, recharge=5e-4, boundaries=[river, pumps])
    for found, pumping in zip(delineate(model, tmp_path, [math.inf], surface=True), (400, 250, 100)):
        (zone,) = found.zones
        assert area(zone, "surface") == pytest.approx(pumping / 5e-4, rel=0.01)
        assert area(zone) == pytest.approx(pumping / 5e-4, rel=0.01) if layers == 1 else area(zone) > pumping / 5e-4
        assert (pixels(zone, "surface") & ~pixels(zone)).sum() < 0.01 * pixels(zone, "surface").sum()
        assert found.supply["recharge"] == pytest.approx(pumping, rel=0.01)


def test_a_well_beside_a_river_draws_the_share_that_images_give(tmp_path):
    """With a = Q / (π q d): the river's share is 2 (atan √(a - 1) - √(a - 1) / a) / π."""
    grid, well = Grid(201, 120, 20.0, 20.0), (210, -2010)
    edge = rim(
        grid,
        lambda x, y: (
            0.002 * (x - 10) + np.log(np.hypot(x - 210, y + 2010) / np.hypot(x + 190, y + 2010)) * 1500 / (800 * np.pi)
        ),
    )
    west = edge.cells[:, 2] == 0
    river = Boundary("rivers", edge.cells[west], 0.0, 1e6, -5.0)
    held = Boundary("fixed_heads", edge.cells[~west], edge.value[~west])
    model = Model(grid, 20.0, -10.0, -30.0, unconfined=False, boundaries=[held, river, wells(grid, [well], 1500.0)])
    root = math.sqrt(1500 / (np.pi * 0.8 * 200) - 1)
    supply = delineate(model, tmp_path, [50])[0].supply
    assert supply["rivers"] / 1500 == pytest.approx(2 / np.pi * (math.atan(root) - root / (root**2 + 1)), abs=0.01)


def test_a_transient_zone_is_that_of_the_hardest_pumping(tmp_path):
    model = regional(
        100, (2835, -1960), series=[Series("rate", [0, 100, 200], [100, 800, 300])], schedule=Schedule(400.0, 8)
    )
    pump = wells(model.grid, [(2835, -1960)], 0.0, series=0)
    model = dataclasses.replace(model, boundaries=[model.boundaries[0], pump])
    (zone,) = delineate(model, tmp_path, [50])[0].zones
    assert area(zone) == pytest.approx(800 * 50 / 5, rel=0.01)
    assert "extended" not in zone.doubts


def test_a_run_shorter_than_the_zone_holds_its_last_flow(tmp_path):
    model = regional(100, (2835, -1960), initial_head=46.0, schedule=Schedule(20.0, 4))
    (zone,) = delineate(model, tmp_path, [200])[0].zones
    assert "extended" in zone.doubts
    assert area(zone) == pytest.approx(500 * 200 / 5, rel=0.03)


@pytest.mark.parametrize("layers", [1, 3])
def test_particles_from_inside_a_zone_arrive_in_time_and_those_from_outside_do_not(layers, tmp_path):
    grid, rng, days = Grid(120, 160, 10.0, 10.0), np.random.default_rng(3), 1500
    k = np.array([20, 0.3, 10][:layers])[:, None, None] * np.exp(field(rng, (layers, 120, 160), (0, 5, 5)))
    sides = Boundary("fixed_heads", [(0, i, j) for j in (0, 159) for i in range(120)], np.repeat([24.0, 21.0], 120))
    pumps = wells(grid, [(1205, -605), (905, -555)], [500.0, 150.0], layers=[layers - 1])
    flow = flow_field(
        Model(grid, k, 30.0, [10.0, 8.0, -5.0][:layers], k / 5, recharge=4e-4, boundaries=[sides, pumps]), tmp_path
    )
    (zone,) = Delineation(flow, ["1"]).masks([days])[0].zones
    from scipy import ndimage

    depth = ndimage.distance_transform_edt(pixels(zone)) - ndimage.distance_transform_edt(~pixels(zone))
    row, column = (rng.integers(size, size=1500) for size in depth.shape)
    points = np.repeat(
        np.stack([zone.grid.x[column], zone.grid.y[row]], axis=1).clip((1, -1199), (1599, -1)), 60, axis=0
    )
    z = np.tile(np.linspace(-5 if layers > 1 else 10, 24, 60), 1500)
    ends = track_particles(flow.replay.solved, np.column_stack([points, z]), max_time=days, paths=False)
    arrived = (np.array(ends.boundaries) == "1").reshape(-1, 60).any(axis=1)
    margin = 10 / zone.grid.cell_width
    assert not arrived[depth[row, column] < -margin].any()
    assert arrived[depth[row, column] > margin].mean() > 0.99


def test_a_model_with_every_feature_gives_nested_zones(tmp_path):
    for found in delineate(everything(), tmp_path, [20, 300]):
        assert 0 < area(found.zones[0]) < area(found.zones[1])
        assert not any("unfinished" in zone.doubts for zone in found.zones)


def test_a_model_without_pumping_is_refused(tmp_path):
    with pytest.raises(InputError, match="no well that takes water"):
        delineate(regional(200, (2000, -2000), -10.0), tmp_path, [50])


def test_a_small_well_far_upstream_leaves_its_own_strip_out(tmp_path):
    grid = Grid(10, 40, 100.0, 100.0)
    river = Boundary("fixed_heads", [(0, i, 39) for i in range(10)], 5.0)
    pumps = wells(grid, [(3210, -480), (1230, -520)], [400.0, 25.0])
    model = Model(grid, 50.0, 0.0, -10.0, recharge=5e-4, unconfined=False, boundaries=[river, pumps])
    areas = [area(found.zones[0]) for found in delineate(model, tmp_path, [math.inf])]
    assert areas == pytest.approx([400 / 5e-4, 25 / 5e-4], rel=0.01)
