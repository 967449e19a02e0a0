"""What a script gives by mistake is refused in words."""

import pytest

from phreatic import core

STRIP = core.Model(
    core.Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[core.Boundary("fixed_heads", [(0, 0, 0)], 9.0)]
)


@pytest.mark.parametrize(
    ("function", "more"),
    [
        ("observe_heads", [[]]),
        ("pore_velocity", []),
        ("feature_budget", []),
        ("well_levels", []),
        ("delineate_zones", []),
        ("area_budgets", [[]]),
    ],
)
def test_a_model_that_is_not_solved_is_refused(function, more):
    with pytest.raises(core.InputError, match="A solved model is needed"):
        getattr(core, function)(STRIP, *more)


def test_only_a_model_is_solved():
    with pytest.raises(core.InputError, match="needs a Model, not a str"):
        core.solve_flow("valley.phreatic")


def test_points_come_singly_or_from_a_generator_but_not_as_pairs(tmp_path):
    core.solve_flow(STRIP, path=tmp_path / "strip.phreatic")
    solved, point = core.read_model(tmp_path / "strip.phreatic"), core.ObservationPoint("P", core.Shape.point(20, -5))
    for points in (point, iter([point])):
        assert core.observe_heads(solved, points).tolist() == [[pytest.approx(9.0)]]
    with pytest.raises(core.InputError, match="needs an ObservationPoint"):
        core.observe_heads(solved, [(20, -5)])
