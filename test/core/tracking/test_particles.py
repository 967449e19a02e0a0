"""What the library's tracker takes, gives and refuses."""

import numpy as np
import pytest

from phreatic.core import Boundary, Grid, InputError, Model, Shape, read_model, solve_flow, track_particles
from phreatic.core.model.grid import turned, unturned


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """Water moves east at 0.2 m/d in the upper layer and 0.4 m/d in the lower, until x is 100 m."""
    path = tmp_path_factory.mktemp("box") / "box.phreatic"
    cells = [(layer, row, column) for column in (0, 10) for layer in range(2) for row in range(5)]
    ends = Boundary("fixed_heads", cells, np.repeat([12.0, 11.0], 10))
    solve_flow(
        Model(Grid(5, 11, 10.0, 10.0), [5.0, 10.0], 8.0, [4.0, 0.0], porosity=0.25, boundaries=[ends]), path=path
    )
    return read_model(path)


def test_points_as_an_array_start_at_their_z_or_in_their_layer(box):
    starts = np.array([(20, -25, 7), (20, -25, 1), (20, -25, np.nan), (20, -25, 7), (20, -25, 50), (500, 0, 1)])
    given = starts.copy()
    found = track_particles(box, starts, layer=[None, None, None, 1, None, None])
    assert found.times == pytest.approx([400, 200, 400, 200, 400, np.nan], rel=1e-4, nan_ok=True)
    assert found.ends[:, 2] == pytest.approx([7, 1, 6, 2, 8, 1], abs=1e-3)
    assert found.fates.tolist() == ["fixed_heads"] * 5 + ["outside"]
    assert [len(path) > 0 for path in found.paths] == [True] * 5 + [False]
    outside, moved = (text for text in found.warnings if not text.startswith("From the flow run"))
    assert "outside" in outside and "'start 5'" in outside and "nearest point" in moved and "'start 4'" in moved
    assert np.array_equal(starts, given, equal_nan=True)


def test_particles_spread_over_shapes_in_their_order(box):
    square = Shape.polygon([(40, -10), (60, -10), (60, -30), (40, -30)])
    starts = [Shape.line([(50, 0), (50, -50)]), Shape.point(30, -5), square]
    found = track_particles(box, starts, spacing=5, max_time=10, retardation=2)
    assert found.start_numbers.tolist() == [0] * 10 + [1] + [2] * 32
    assert found.ends[:10, :2] == pytest.approx(np.array([(51, -y) for y in np.arange(2.5, 50, 5)]), abs=1e-3)
    assert set(found.fates) == {"max_time"}


@pytest.mark.parametrize("paths", [False, True])
def test_many_particles_keep_their_order(box, paths):
    x, shares = np.linspace(15, 95, 20_000), []
    found = track_particles(box, np.stack([x, -x / 2], axis=1), paths=paths, progress=shares.append)
    assert found.times == pytest.approx((100 - x) / 0.2, rel=1e-4)
    assert len(found.paths) == (len(x) if paths else 0)
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)


def test_travel_times_of_cells_and_of_pathlines(box):
    to_outlet = track_particles(box, travel_time_of="cells").travel_time
    assert to_outlet[1, 2, 1:10] == pytest.approx((100 - np.arange(15, 100, 10)) / 0.4, rel=1e-4)
    arrival = track_particles(box, Shape.point(75, -5), travel_time_of="pathlines", paths=False).travel_time
    assert arrival[0, 0, 6:10] == pytest.approx([np.nan, 0, 25, 75], rel=1e-4, nan_ok=True)


def test_a_start_time_in_a_steady_model_is_warned_of(box):
    assert "`start_time` makes no difference" in track_particles(box, (20, -5), start_time=5).warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"starts": None}, "`starts` is needed"),
        ({"starts": []}, "rows of"),
        ({"starts": [(1, 2, 3, 4)]}, "rows of"),
        ({"starts": [Shape.point(20, -5), (20, -5)]}, "list of Shapes"),
        ({"starts": [(20, -5), (np.nan, -5)]}, "start 1"),
        ({"starts": [(20, 500)]}, "no start lies"),
        ({"starts": Shape.line([(0, -5), (100, -5)]), "spacing": 1e-6}, "Raise `spacing`"),
        ({"direction": "back"}, "'backward'"),
        ({"weak_sinks": True}, "'half'"),
        ({"travel_time_of": "all"}, "'cells'"),
        ({"max_time": 0}, "`max_time` is 0"),
        ({"retardation": np.nan}, "`retardation` is nan"),
        ({"spacing": -1}, "`spacing` is -1"),
        ({"layer": 2}, "last is 1"),
        ({"layer": -1}, "from 0"),
        ({"layer": [0, 1]}, "2 values"),
        ({"solved": "box.phreatic"}, "read_model"),
    ],
)
def test_bad_input_is_refused(box, changes, words):
    with pytest.raises(InputError, match=words):
        track_particles(**{"solved": box, "starts": [(20, -5)], **changes})


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """Water moves at 0.2 m/d along a grid that is turned by 30°, and whose cells differ a hundredfold."""
    path, widths = tmp_path_factory.mktemp("graded") / "graded.phreatic", (10.0, 50.0, 0.5, 0.5, 9.0, 30.0, 10.0)
    grid = Grid(3, 7, 1.0, 1.0, 500.0, 900.0, angle=30.0, column_widths=widths, row_heights=(40.0, 0.4, 9.6))
    ends = Boundary("fixed_heads", [(0, row, column) for column in (0, 6) for row in range(3)], np.repeat([12, 11], 3))
    solve_flow(Model(grid, 5.0, 8.0, 0.0, porosity=0.25, boundaries=[ends]), path=path)
    return read_model(path)


def test_on_a_graded_and_turned_grid_paths_run_straight_at_the_speed_of_the_water(graded):
    grid, starts = graded.model.grid, np.array([(520, 880), (560.2, 859.8), (565, 855.0)])
    found = track_particles(graded, turned(grid, starts))
    assert found.times == pytest.approx((600 - starts[:, 0]) / 0.2, rel=1e-5)
    for start, path in zip(starts, found.paths):
        assert unturned(grid, path) == pytest.approx(start + path[:, 3:] * (0.2, 0), abs=1e-3)
        assert np.diff(path[:, 3]).max() * 0.2 < 25.001


@pytest.mark.parametrize(("spacing", "on_line", "on_polygon"), [(None, 5, 16 + 15), (10, 9, 28 + 45)])
def test_on_a_graded_and_turned_grid_particles_are_a_cell_or_their_spacing_apart(graded, spacing, on_line, on_polygon):
    grid = graded.model.grid
    box = turned(grid, np.array([(510, 900), (600, 900), (600, 850), (510, 850.0)]))
    starts = [Shape.line(turned(grid, np.array([(510, 880), (600, 880.0)]))), Shape.polygon(box)]
    found = track_particles(graded, starts, spacing=spacing, max_time=1e-9)
    assert np.bincount(found.start_numbers).tolist() == [on_line, on_polygon] and "outside" not in found.fates
    along = np.arange(515, 600, 10) if spacing else grid.x[1:-1]
    assert unturned(grid, found.ends[:on_line]) == pytest.approx(np.array([(x, 880) for x in along]))
