"""A stage from the land falls along a whole network, however its lines are given."""

import numpy as np
import pytest

from phreatic.core import BedTest, River, Shape, rivers_from_tests


def stages(lines, land, spacing=10.0):
    """The stage by place, and the warnings."""
    rivers = [River(str(at), Shape.line(line), width=2, bed_thickness=0.5) for at, line in enumerate(lines)]
    site = BedTest("A", Shape.point(*lines[0][0]), 1.0)
    found = rivers_from_tests(rivers, site, elevation=land, water_depth=1, spacing=spacing)
    levels = {}
    for one in found.features:
        for place, level in zip(one.shape.parts[0][[0, -1], :2].round(3).tolist(), (one.stage, one.stage_end)):
            assert levels.setdefault(tuple(place), level) == level
    return levels, found.warnings


def straight(start, end):
    steps = round(np.hypot(*np.subtract(end, start)) / 10)
    return [tuple(point) for point in np.linspace(start, end, steps + 1).round(3).tolist()]


def redrawn(lines, random):
    pieces = []
    for line in lines:
        cuts = np.unique([0, len(line) - 1, *random.integers(0, len(line), random.integers(0, 7))])
        pieces += [line[first : last + 1][:: random.choice([1, -1])] for first, last in zip(cuts, cuts[1:])]
    return [pieces[at] for at in random.permutation(len(pieces))]


@pytest.mark.parametrize("seed", range(25))
def test_a_network_under_roads_falls_alike_however_it_is_split_ordered_and_drawn(seed):
    random = np.random.default_rng(seed)
    mouths = 10 * np.cumsum(random.integers(2, 40, 4))
    outlet = mouths[-1] + 10 * random.integers(3, 30)
    downstream = [straight((-400, 0), (outlet, 0))]
    downstream += [straight((x, random.choice([-10, 10]) * random.integers(10, 60)), (x, 0)) for x in mouths]
    roads = [*random.choice(mouths, 2) + 10 * random.integers(-1, 2, 2), outlet]

    def valley(x, y):
        return 50 - 0.001 * x + 0.002 * abs(y)

    def land(x, y):
        on_road = (abs(x[:, None] - roads) < 13).any(axis=1) & (abs(y) < 27)
        return valley(x, y) + 4 * on_road

    levels, _ = stages(downstream, land)
    for line in downstream:
        along = np.array([levels[point] for point in line])
        assert (np.diff(along) <= 0).all()
        assert along == pytest.approx(valley(*np.transpose(line)), abs=0.1)
    for _ in range(3):
        assert stages(redrawn(downstream, random), land)[0] == pytest.approx(levels, abs=1e-9)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("slope", [0.0, 0.001])
def test_a_short_line_that_ends_on_an_embankment_runs_through_it(step, slope):
    levels, _ = stages([[(0, 0), (80, 0)][::step]], lambda x, y: 20 - slope * x + 4 * (x > 55), spacing=50)
    assert [levels[x, 0] for x in (0, 40, 80)] == pytest.approx([20, 20 - 40 * slope, 20 - 40 * slope])


@pytest.mark.parametrize("sign", [1, -1])
def test_long_lines_part_on_a_divide_and_meet_in_a_hollow(sign):
    levels, _ = stages([[(-500, 0), (0, 0)], [(0, 0), (800, 0)]], lambda x, y: sign * 0.01 * abs(x))
    assert list(levels.values()) == pytest.approx([sign * 0.01 * abs(x) for x, _ in levels])


@pytest.mark.parametrize(
    "stems", [[], [[(-100, 0), (0, 0)], [(200, 0), (300, 0)]], [[(200, 0), (260, 30)], [(200, 0), (300, -30)]]]
)
def test_arms_round_an_island_and_in_a_delta_keep_their_fall(stems):
    arms = [[(0, 0), (100, 40), (200, 0)], [(200, 0), (100, -30), (0, 0)]]
    levels, _ = stages(arms + stems, lambda x, y: 20 - 0.01 * x)
    assert list(levels.values()) == pytest.approx([20 - 0.01 * x for x, _ in levels], abs=1e-4)


def test_a_pit_that_drags_the_stage_down_is_warned_of():
    _, warnings = stages([[(0, 0), (2000, 0)]], lambda x, y: 20 - 0.001 * x - 9 * (abs(x - 500) < 8))
    assert "lowered by over 2 along 1,490 m of '0'" in warnings[0]


@pytest.mark.parametrize("gap", [0.03, 0.5, 12.0])
def test_a_small_gap_at_a_culvert_is_closed_and_a_wider_one_is_warned_of(gap):
    lines = [[(0, 0), (700 - gap, 0)], [(700, 0), (1000, 0)], [(2000, 0), (1000, 0)], [(500, 300), (500, min(gap, 1))]]
    levels, warnings = stages(lines, lambda x, y: 20 - 0.001 * x + 0.002 * y + 4 * (abs(x - 700) < 15))
    assert ["does not join" in text for text in warnings if "join" in text] == [True] * (gap > 2)
    if gap < 2:
        assert (np.diff([levels[place] for place in sorted(levels) if place[1] == 0]) <= 0).all()
        assert (500, 0) in levels
