"""The stream-bed formulas, through the library."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    BedTest,
    FixedHead,
    Grid,
    InputError,
    Model,
    River,
    Shape,
    add_features,
    grain_size_k,
    rivers_from_tests,
    solve_flow,
    standpipe_kv,
)
from phreatic.core.log import no_progress
from phreatic.core.streambed._channel import nearest_on_lines

PIPE = {"depth": 0.5, "pipe_diameter": 0.1, "tube_diameter": 0.01}
HEADS = np.arange(1, 0.25, -0.1)
DAYS = 0.01 * 0.5 / 0.2 * np.log(1 / HEADS)  # for a Kv of 0.2 m/d
BROOK = River("Brook", Shape.line([(10, -25), (100, -25)]), stage=8, width=2, bed_thickness=0.4)
SITES = [BedTest("A", Shape.point(20, -27), 0.1), BedTest("B", Shape.point(80, -22), 1.0)]


def test_a_standpipe_gives_hvorslevs_kv_and_its_error():
    found = standpipe_kv(DAYS, HEADS, **PIPE)
    assert (found.kv, found.relative_error, found.r2) == pytest.approx((0.2, 0.03, 1))
    assert not found.warnings
    corrected = standpipe_kv(DAYS, HEADS + 0.02, **PIPE, capillary_rise=0.02, anisotropy=0.25, temperature=20)
    # Water's viscosity is 1.002 mPa s at 20 °C and 1.306 at 10 °C.
    assert corrected.kv == pytest.approx(0.2 * (1 + 0.1 * np.pi / 11) * 1.002 / 1.306, rel=0.005)


@pytest.mark.parametrize(
    ("times", "words"), [(DAYS * (1 + np.log(1 / HEADS)), "as if K fell"), (DAYS * 86400, "`times` are in days")]
)
def test_a_doubtful_standpipe_test_is_warned_of(times, words):
    assert words in standpipe_kv(times, HEADS, **PIPE).warnings[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"heads": HEADS[::-1]}, "rising"),
        ({"heads": HEADS[1:]}, "of one length"),
        ({"depth": 50}, "give it in metres"),
        ({"depth": [0.5, 0.6]}, "one finite number"),
        ({"tube_diameter": 10}, "wider than its pipe"),
        ({"reference_temperature": 283}, "°C"),
    ],
)
def test_a_faulty_standpipe_test_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        standpipe_kv(**{"times": DAYS, "heads": HEADS, **PIPE, **change})


def test_a_sieve_curve_gives_the_three_formulas():
    sand = grain_size_k(sizes=[800e-6, 50e-6, 200e-6], passing=[100, 0, 20], porosity=0.3)
    assert (sand.d10, sand.d60, sand.beyer, sand.hazen) == pytest.approx((1e-4, 4e-4, 9e-5 * 86400, 1.16e-4 * 86400))
    assert sand.kozeny == pytest.approx(86400 * 9810 / 1.306e-3 * 0.3**3 / 0.7**2 * 1e-8 / 180, rel=0.01)


def test_doubtful_and_faulty_samples():
    assert "outside Beyer's range" in grain_size_k(0.1, 0.4).warnings[0]
    assert np.isnan(grain_size_k(1e-4).beyer)
    with pytest.raises(InputError, match="d10 is above its d60"):
        grain_size_k(4e-4, 1e-4)
    with pytest.raises(InputError, match="either"):
        grain_size_k(1e-4, sizes=[1e-4], passing=[10])


def test_the_segments_leak_as_the_interpolated_bed_would():
    segments = rivers_from_tests([BROOK], SITES, water_depth=0.6, spacing=7).features
    edge = FixedHead("Edge", Shape.line([(0, 0), (0, -50)]), head=5)
    model = add_features(Model(Grid(5, 10, 10.0, 10.0), k=2000.0, top=10.0, bottom=0.0), [edge, *segments])
    # The aquifer stays below the bed, so the river leaks under the 1 m from its stage to the bed's base.
    conductance = (10 * 0.1 + 60 * 0.9 / np.log(10) + 20 * 1.0) * 2 / 0.4
    assert solve_flow(model).boundary_flows["rivers"].sum() == pytest.approx(conductance, rel=1e-6)


def test_a_stage_from_the_land_falls_on_a_map_in_feet():
    land = np.array([20.0, 19, 21, 17])
    ditch = dataclasses.replace(BROOK, shape=Shape.line([(0, 0), (300, 0)]))
    found = rivers_from_tests(
        ditch, BedTest("A", Shape.point(100, 300), 0.5), elevation=lambda x, y: land[np.round(x / 100).astype(int)],
        stage_below=1, water_depth=0.6, spacing=30.48, map_unit=0.3048,
    )  # fmt: skip
    assert [(one.stage, one.stage_end) for one in found.features] == [(19, 18), (18, 18), (18, 16)]
    assert [one.bed for one in found.features] == pytest.approx([18, 17, 17])
    assert [one.shape.parts[0][-1, 0] for one in found.features] == pytest.approx([100, 200, 300])


def test_sites_that_are_left_out_are_named():
    others = [BedTest("Far", Shape.point(0, 900), 5.0), BedTest("Dry", Shape.point(50, -25), np.nan)]
    found = rivers_from_tests([BROOK], SITES + others, method="mean", water_depth=1)
    assert [one.bed_k for one in found.features] == pytest.approx([0.1**0.5] * 4)
    assert "'Dry' has no" in found.warnings[0]
    assert "'Far' is farther" in found.warnings[1]


@pytest.mark.parametrize(
    ("river", "arguments", "words"),
    [
        ({"width": None}, {}, "'Brook': `River.width`"),
        ({"stage": None}, {}, "has no `River.stage`"),
        ({"shape": Shape.point(0, 0)}, {}, "needs a line"),
        ({}, {"water_depth": None}, "`water_depth`"),
        ({}, {"method": "median"}, "'interpolate' or 'mean'"),
        ({}, {"spacing": 0}, "above zero"),
        ({}, {"max_distance": 1}, "no site"),
        ({}, {"elevation": lambda x, y: [1.0]}, "for each x and y"),
    ],
)
def test_faulty_rivers_are_refused(river, arguments, words):
    with pytest.raises(InputError, match=words):
        rivers_from_tests([dataclasses.replace(BROOK, **river)], SITES, **{"water_depth": 1, **arguments})


def test_points_find_their_nearest_line_and_the_first_of_two_that_meet():
    along_x = np.stack([np.linspace(0, 100, 201), np.zeros(201)], axis=1)
    along_y = np.array([[100.0, 0], [100, 0], [100, 50]])
    points = np.array([[70.2, 3], [97, 20], [103, -4], [50, 11]])
    line, distance = nearest_on_lines([along_x, along_y], points, 10, no_progress)
    assert line.tolist() == [0, 1, 0, -1]
    assert distance[:3] == pytest.approx([70.2, 20, 100])
