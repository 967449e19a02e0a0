import numpy as np
import pytest

from phreatic.core.model.shapes import ring_area
from phreatic.core.placement.overlay import (
    cells_at,
    covered_centres,
    covered_shares,
    cut_segments,
    face_crossings,
    nudged,
)

SHAPE = (12, 15)


def star(seed, centre=(7, 6), size=5.5):
    rng = np.random.default_rng(seed)
    turn = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    ring = centre + size * rng.uniform(0.3, 1, (14, 1)) * np.stack([np.cos(turn), np.sin(turn)], axis=1)
    return np.concatenate([ring, ring[:1]])


def whole(function, rings):
    window, values = function(rings, SHAPE)
    result = np.zeros(SHAPE)
    result[window] = values
    return result


@pytest.mark.parametrize("seed", range(5))
def test_shares_add_up_to_the_area_less_the_holes(seed):
    rings = [star(seed), star(seed, size=1.2)[::-1]]
    assert whole(covered_shares, rings).sum() == pytest.approx(sum(map(ring_area, rings)))


@pytest.mark.parametrize("seed", range(5))
def test_shares_agree_with_counting_centres_of_a_finer_grid(seed):
    ring, fine = star(seed, (3, 9), 11), np.zeros((1200, 1500))
    window, inside = covered_centres([ring * 100], fine.shape)
    fine[window] = inside
    assert whole(covered_shares, [ring]) == pytest.approx(fine.reshape(12, 100, 15, 100).mean(axis=(1, 3)), abs=0.005)


def box(west, north, east, south):
    return np.array([(west, north), (east, north), (east, south), (west, south), (west, north)], float)


def test_a_centre_on_a_shared_outline_goes_to_one_polygon():
    boxes = box(0, 0, 4.5, 12), box(4.5, 0, 15, 3.5), box(4.5, 3.5, 15, 12)
    assert (sum(whole(covered_centres, [one]) for one in boxes) == 1).all()


def test_a_line_on_the_edge_belongs_to_the_cell_inside():
    usable = np.ones(SHAPE, bool)
    usable[:, 10:] = False
    cuts = cut_segments(np.array([[10.0, -5.0]]), np.array([[10.0, 3.0]]), SHAPE)
    assert cells_at(cuts.middle, usable).tolist() == [-1, 9, 24, 39]


@pytest.mark.parametrize("ring", [star(0), star(1), box(2.5, 2.5, 8.5, 7.5), np.round(star(2)) + 0.5])
def test_a_closed_wall_has_no_gap_even_through_centres(ring):
    inside = whole(covered_centres, [ring])
    crossed = (face_crossings(nudged(ring[:-1]), nudged(ring[1:]), axis, SHAPE)[0] for axis in (0, 1))
    south, east = (np.flatnonzero(np.bincount(cells) % 2) for cells in crossed)
    assert south.tolist() == np.flatnonzero(np.diff(inside, axis=0, append=inside[-1:])).tolist()
    assert east.tolist() == np.flatnonzero(np.diff(inside, axis=1, append=inside[:, -1:])).tolist()
