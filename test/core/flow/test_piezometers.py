"""What observation points show: over their screens, and near wells against Thiem, Theis and de Glee."""

import dataclasses

import numpy as np
import pytest
from scipy.special import exp1, k0

from phreatic.core import (
    Boundary,
    FixedHead,
    GeneralHead,
    Grid,
    InputError,
    Model,
    ObservationPoint,
    Schedule,
    Series,
    Shape,
    Wall,
    Well,
    add_features,
    observe_heads,
    read_model,
    solve_flow,
    well_levels,
)
from phreatic.core.model.grid import from_cells, turned, turned_vectors
from phreatic.core.model.time import step_ends


@pytest.fixture
def observe(tmp_path):
    def run(model, places, **more):
        solve_flow(model, path=tmp_path / "m.phreatic")
        points = [ObservationPoint(f"P{at}", Shape.point(*place), **more) for at, place in enumerate(places)]
        return observe_heads(read_model(tmp_path / "m.phreatic"), points)

    return run


def scatter(seed, grid, farthest=3.0, count=25):
    """A well in the middle cell, and points from 0.3 m to a few cells from it."""
    rng = np.random.default_rng(seed)
    sides = np.array([grid.cell_width, -grid.cell_height])
    well = (np.array([grid.columns // 2, grid.rows // 2]) + rng.uniform(0, 1, 2)) * sides
    distance, turn = np.geomspace(0.3, farthest * abs(sides).max(), count), rng.uniform(0, 2 * np.pi, count)
    return well, well + distance[:, None] * np.stack([np.cos(turn), np.sin(turn)], axis=1), distance


def rim(grid, head_at, layers=1):
    row, column = np.indices((grid.rows, grid.columns)).reshape(2, -1)
    edge = (row % (grid.rows - 1) == 0) | (column % (grid.columns - 1) == 0)
    cells = [(layer, r, c) for layer in range(layers) for r, c in zip(row[edge], column[edge])]
    heads = head_at(np.stack([grid.x[column[edge]], grid.y[row[edge]]], axis=1))
    return Boundary("fixed_heads", cells, np.tile(heads, layers))


@pytest.mark.parametrize(
    ("seed", "height", "ratio", "angle"),
    [(0, 20, 1, 0), (1, 20, 1, 0), (2, 9, 1, 0), (3, 20, 0.2, 90), (4, 14, 0.3, 35)],
)
def test_heads_near_two_wells_are_thiems(observe, seed, height, ratio, angle):
    grid = Grid(round(1220 / height), 61, 20.0, height)
    well, places, _ = scatter(seed, grid)
    wells = {"A": (well, 1000.0), "B": (well + np.array([27.0, -13.0]), -400.0)}
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))

    def thiem(at):
        offsets = [((at - place) @ [[cosine, -sine], [sine, cosine]], rate) for place, rate in wells.values()]
        logs = sum(rate * np.log(np.hypot(x[:, 0], x[:, 1] / ratio**0.5)) for x, rate in offsets)
        return 50 + logs / (2 * np.pi * 200 * ratio**0.5)

    model = Model(grid, 10.0, 20.0, 0.0, anisotropy=ratio, anisotropy_angle=angle, boundaries=[rim(grid, thiem)])
    model = add_features(model, [Well(name, Shape.point(*place), rate) for name, (place, rate) in wells.items()])
    assert observe(model, places)[0] == pytest.approx(thiem(places), abs=0.01)


@pytest.mark.parametrize("sublayers", [1, 4])
def test_heads_under_a_water_table_are_dupuits(observe, sublayers):
    grid = Grid(41, 41, 20.0, 20.0)
    well, places, _ = scatter(5, grid)

    def dupuit(at):
        return np.sqrt(400 + 900 / (np.pi * 10) * np.log(np.hypot(*(at - well).T) / 400))

    bottoms = np.linspace(24, 0, sublayers + 1)[1:]
    model = Model(
        grid, 10.0, 24.0, bottoms, 1e3, layer_groups=[0] * sublayers, boundaries=[rim(grid, dupuit, sublayers)]
    )
    model = add_features(model, [Well("W", Shape.point(*well), 900.0)])
    # Upstream weighting leaves the well's own cell too high, and no point should be further off than that.
    of_the_cell = solve_flow(model).head[-1, 20, 20] - dupuit(well + np.array([[0.14 * np.hypot(20, 20), 0]]))[0]
    assert 0 < of_the_cell < 0.1
    assert observe(model, places, layer=0)[0] == pytest.approx(dupuit(places), abs=of_the_cell)


@pytest.mark.parametrize(("seed", "ss"), [(6, 1e-4), (7, 1e-2)])
def test_a_pumping_test_and_its_recovery_are_theiss(observe, seed, ss):
    """With the larger storage the cone never spreads beyond the first few cells."""
    grid = Grid(91, 91, 20.0, 20.0)
    well, places, distance = scatter(seed, grid)
    model = Model(grid, 10.0, 20.0, 0.0, ss=ss, initial_head=50.0, schedule=Schedule(1.0, 100, crank_nicolson=True))
    pumping = Series("pumping", [0.0, 0.6], [1000.0, 0.0])
    found = observe(add_features(model, [Well("W", Shape.point(*well), series=pumping)]), places)

    def theis(time):
        return 1000 / (4 * np.pi * 200) * exp1(distance**2 * ss * 20 / (800 * time)) if time > 0 else 0.0

    assert found[0] == pytest.approx(50.0)
    for step in (10, 30, 60, 70, 100):
        assert 50 - found[step] == pytest.approx(theis(step / 100) - theis(step / 100 - 0.6), abs=0.015)


@pytest.mark.parametrize("through", ["a general head", "a clay"])
@pytest.mark.parametrize("leakage_factor", [8.0, 60.0])
def test_heads_in_a_leaky_aquifer_are_de_glees(observe, through, leakage_factor):
    grid, leakance = Grid(31, 31, 20.0, 20.0), 200 / leakage_factor**2
    well, places, distance = scatter(8, grid)
    box, pump = Shape.polygon([(0, 0), (620, 0), (620, -620), (0, -620)]), Well("W", Shape.point(*well), 1000.0)
    if through == "a clay":
        model = Model(grid, 10.0, 22.0, [20.0, 0.0], kv=[leakance, 1e9])
        features = [FixedHead("Lake", box, 50.0, layer=0), dataclasses.replace(pump, layer=1)]
    else:
        model, features = Model(grid, 10.0, 20.0, 0.0), [GeneralHead("Lake", box, 50.0, conductance=leakance), pump]
    found = observe(add_features(model, features), places, layer=model.shape[0] - 1)
    assert 50 - found[0] == pytest.approx(1000 / (2 * np.pi * 200) * k0(distance / leakage_factor), abs=0.002)


def test_a_point_is_no_nearer_than_the_radius_and_feels_nothing_across_a_wall(observe):
    grid = Grid(21, 21, 20.0, 20.0)
    model = Model(grid, 10.0, 20.0, 0.0, boundaries=[rim(grid, lambda at: np.full(len(at), 50.0))])
    features = [
        Well("W", Shape.point(217, -204), 500.0, radius=0.5),
        Wall("Wall", Shape.line([(220, 0), (220, -420)]), 1e12),
    ]
    inside, face, outside, beyond = observe(
        add_features(model, features), [(217, -204), (216.5, -204), (216, -204), (223, -204)]
    )[0]
    assert inside == pytest.approx(face, abs=0.02)
    assert outside - face == pytest.approx(500 / (2 * np.pi * 200) * np.log(2), abs=0.01)
    assert beyond == pytest.approx(50.0, abs=1e-3)


def test_a_well_given_as_a_cell_is_read_as_its_cell(observe):
    grid = Grid(11, 11, 20.0, 20.0)
    boundaries = [rim(grid, lambda at: np.full(len(at), 50.0)), Boundary("wells", [(0, 5, 5)], 500.0)]
    model = Model(grid, 10.0, 20.0, 0.0, boundaries=boundaries)
    assert observe(model, [(115, -110)])[0, 0] == pytest.approx(solve_flow(model).head[0, 5, 5:7] @ [0.75, 0.25])


def three_levels(**more):
    fixed = Boundary("fixed_heads", [(layer, 0, 0) for layer in range(3)], [26.0, 24.0, 21.0])
    return Model(Grid(1, 1, 10.0, 10.0), [2.0, 1.0, 5.0], 30.0, [20.0, 10.0, 0.0], boundaries=[fixed], **more)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, 26.0),
        ({"screen_top": 8, "screen_bottom": 2}, 21.0),
        ({"screen_top": 15, "screen_bottom": 15}, 24.0),
        ({"screen_top": 29, "screen_bottom": 8}, (12 * 26 + 10 * 24 + 10 * 21) / 32),
        ({"screen_top": 14}, (4 * 24 + 50 * 21) / 54),
        ({"screen_top": 29, "screen_bottom": 8, "layer": 1}, (10 * 24 + 10 * 21) / 20),
        ({"layer": 1}, (10 * 24 + 50 * 21) / 60),
        ({"layer": "all"}, (12 * 26 + 10 * 24 + 50 * 21) / 72),
        ({"screen_top": 29, "screen_bottom": 27}, np.nan),
    ],
)
def test_a_screen_shows_the_mean_by_wet_transmissivity(observe, given, expected):
    found = observe(three_levels(layer_groups=[0, 1, 1]), [(5, -5)], **given)
    assert found[0, 0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"screen_top": 2, "screen_bottom": 8}, "'P0' is 2, which is below"),
        ({"screen_top": -2, "screen_bottom": -8}, "meets no active cell.*'P0'"),
        ({"screen_top": 8, "screen_bottom": 2, "layer": 0}, "meets no active cell.*'P0'"),
        ({"screen_top": [8, 9]}, "'P0'.*one elevation"),
    ],
)
def test_a_screen_that_cannot_be_read_is_named(observe, given, message):
    with pytest.raises(InputError, match=message):
        observe(three_levels(), [(5, -5)], **given)


@pytest.mark.parametrize("seed", range(3))
def test_points_beside_an_oblique_wall_are_read_on_their_own_side(observe, seed):
    rng, grid = np.random.default_rng(seed), Grid(15, 15, 20.0, 20.0)
    top, foot = np.array([rng.uniform(70, 130), 0.0]), np.array([rng.uniform(170, 230), -300.0])
    on_wall = top + rng.uniform(0.1, 0.9, (20, 1)) * (foot - top)
    features = [
        FixedHead("West", Shape.line([(5, 0), (5, -300)]), 40.0),
        FixedHead("East", Shape.line([(295, 0), (295, -300)]), 30.0),
        Well("W", Shape.point(*(on_wall[0] + (2, 0))), 100.0),
    ]
    model = add_features(Model(grid, 10.0, 20.0, 0.0), [Wall("Wall", Shape.line([top, foot]), 1e12)])
    model = add_features(model, features)
    assert observe(model, on_wall - (1, 0))[0] == pytest.approx(40.0, abs=1e-4)
    assert (observe(model, on_wall + np.array([1, 0]))[0] < 30).all()


@pytest.mark.parametrize("later", [300.0, 0.0])
def test_a_run_from_the_heads_of_a_pumped_aquifer_is_read_as_their_continuation(observe, later):
    grid, place = Grid(15, 15, 20.0, 20.0), Shape.point(143, -144)
    aquifer = Model(grid, 10.0, 10.0, 0.0, unconfined=False, ss=1e-3, boundaries=[rim(grid, lambda at: 0 * at[:, 0])])
    before = solve_flow(add_features(aquifer, [Well("W", place, 300.0)])).head
    aquifer, places = dataclasses.replace(aquifer, schedule=Schedule(1.0, 5)), [(145, -144), (160, -150)]
    continued = add_features(dataclasses.replace(aquifer, initial_head=before), [Well("W", place, later)])
    whole = add_features(aquifer, [Well("W", place, series=Series("rate", [0, 0.2], [300.0, later]))])
    assert observe(continued, places)[:-1] == pytest.approx(observe(whole, places)[1:], abs=5e-3)


def graded_grid(across, along, angle, growth=1.5):
    """Cells of 200 m that narrow step by step to the given sizes, in the middle row and column."""
    steps = growth ** abs(np.arange(-30, 31))
    heights, widths = (tuple(np.minimum(least * steps, 200.0)) for least in (across, along))
    return Grid(61, 61, 200.0, 200.0, angle=angle, column_widths=widths, row_heights=heights)


@pytest.mark.parametrize(
    ("across", "along", "angle", "ratio", "off"),
    [
        (2, 2, 0, 1, 0),
        (2, 200, 0, 1, 0),
        (2, 2, 30, 1, 6),
        (200, 200, 30, 0.3, 0),
        (2, 2, -55, 0.1, 0),
        (200, 2, 0, 0.3, 0),
    ],
)
def test_a_pumping_test_on_a_graded_and_turned_grid_is_theiss(observe, across, along, angle, ratio, off):
    """The well is `off` so many columns from the narrowest."""
    grid, turn = graded_grid(across, along, angle), np.random.default_rng(9).uniform(0, 2 * np.pi, 12)
    well = from_cells(grid, np.array([30.3 + off, 30.8]))
    offsets = np.geomspace(1, 400, 12)[:, None] * np.stack([np.cos(turn), np.sin(turn)], axis=1)
    model = Model(
        grid, 25.0, 0.0, -20.0, ss=5e-5, anisotropy=ratio, anisotropy_angle=35.0, initial_head=20.0, unconfined=False,
        schedule=Schedule(0.5, 60, growth=1.15, crank_nicolson=True),
    )  # fmt: skip
    found = observe(add_features(model, [Well("W", Shape.point(*well), 2000.0)]), well + offsets)
    x, y = turned_vectors(offsets, -35.0).T
    for step in (45, 60):
        u = (x**2 + y**2 / ratio) * 1e-3 / (4 * 500 * step_ends(model.schedule, [])[step])
        assert 20 - found[step] == pytest.approx(2000 / (4 * np.pi * 500 * ratio**0.5) * exp1(u), abs=0.01)


@pytest.mark.parametrize(("across", "along"), [(2, 2), (200, 2)])
def test_heads_under_a_clay_on_a_graded_grid_are_de_glees(observe, across, along):
    grid, distance = graded_grid(across, along, 15), np.geomspace(1, 300, 10)
    well = from_cells(grid, np.array([33.3, 30.8]))
    lake = Boundary("fixed_heads", np.argwhere(np.ones((1, 61, 61))), 50.0)
    model = Model(grid, 10.0, 22.0, [20.0, 0.0], kv=[200 / 60**2, 1e9], boundaries=[lake])
    model = add_features(model, [Well("W", Shape.point(*well), 1000.0, layer=1)])
    found = observe(model, well + distance[:, None] * (0.6, 0.8), layer=1)
    assert 50 - found[0] == pytest.approx(1000 / (2 * np.pi * 200) * k0(distance / 60), abs=0.002)


def test_oblique_anisotropy_on_a_graded_grid_converges_as_the_cells_grow_more_slowly(observe):
    def error(growth):
        grid = graded_grid(2, 2, -10, growth)
        well = from_cells(grid, np.array([30.3, 30.8]))

        def thiem(at):
            x, y = turned_vectors(at - well, -35.0).T
            return 50 + 1000 / (2 * np.pi * 200 * 0.3**0.5) * np.log(np.hypot(x, y / 0.3**0.5))

        edge = rim(grid, lambda at: thiem(turned(grid, at)))
        model = Model(grid, 10.0, 20.0, 0.0, anisotropy=0.3, anisotropy_angle=35.0, boundaries=[edge])
        places = well + np.array([(1, 0), (3, 4), (-14, 14)])
        return abs(observe(add_features(model, [Well("W", Shape.point(*well), 1000.0)]), places) - thiem(places)).max()

    assert 2.5 * error(1.5**0.5) < error(1.5) < 0.2  # of a drawdown of 12 m


@pytest.mark.parametrize(("angle", "ratio", "warns"), [(0, 0.02, True), (45, 0.02, False), (0, 0.1, False)])
def test_a_cone_too_narrow_for_a_graded_grid_is_named(angle, ratio, warns):
    grid = graded_grid(2, 2, angle)
    boundaries = [rim(grid, lambda at: np.full(len(at), 50.0)), Boundary("wells", [(0, 30, 30)], 10.0, names=["W1"])]
    model = Model(grid, 10.0, 20.0, 0.0, anisotropy=ratio, anisotropy_angle=45.0, boundaries=boundaries)
    assert any("cone of 'W1'" in text for text in solve_flow(model).warnings) == warns


@pytest.mark.parametrize(("height", "direction"), [(2.0, 0.0), (2.0, 90.0), (20.0, 0.0)])
def test_a_level_that_a_long_cell_spoils_is_named_with_its_error(height, direction, tmp_path):
    grid = Grid(round(300 / height) | 1, 15, 20.0, height)
    well, stretch = grid.centres[grid.rows // 2, 7], 0.1 ** (np.array([0.25, -0.25]) * (-1 if direction else 1))
    sides = rim(grid, lambda at: 90 + np.log(np.hypot(*((at - well) * stretch).T)))
    model = Model(grid, 10.0, 20.0, 0.0, anisotropy=0.1, anisotropy_angle=direction, boundaries=[sides])
    pump = Well("W1", Shape.point(*well), 400 * np.pi * 0.1**0.5, radius=0.1)
    warnings = solve_flow(add_features(model, [pump]), path=tmp_path / "m.phreatic").warnings
    error = abs(well_levels(read_model(tmp_path / "m.phreatic")).level[0, 0] - 90 - np.log(0.1 * stretch.mean()))
    assert any(f"skin of {error:.1f} " in text for text in warnings) == (error > 0.3) == (height < 20)
