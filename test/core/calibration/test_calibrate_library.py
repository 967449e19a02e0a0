"""`calibrate` as a script calls it: against closed forms, and its refusals."""

import dataclasses
import re

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    MeasuredGain,
    MeasuredHead,
    Model,
    ObservationPoint,
    ParameterRange,
    PilotPoints,
    River,
    Schedule,
    Shape,
    Well,
    add_features,
    calibrate,
    read_model,
    solve_flow,
)
from phreatic.core.model.grid import turned, with_sizes

THICKNESS, WIDTH, LENGTH, STAGE = 10.0, 100.0, 1000.0, 10.0
PLACES = np.array([125.0, 375.0, 625.0, 875.0])
BANK = Shape.line([(25, 0), (25, -WIDTH)])


def aquifer(cell=50.0, k=1.0, recharge=1e-3, **more):
    grid = Grid(round(WIDTH / cell), round(LENGTH / cell), cell, cell)
    return Model(grid, k, 0.0, -THICKNESS, recharge=recharge, unconfined=False, **more)


def strip(conductance=1.0, **more):
    return add_features(aquifer(**more), [River("Brook", BANK, stage=STAGE, bed=5.0, conductance=conductance)])


def point(x, y=-25.0, **more):
    return ObservationPoint(f"P{x:g}", Shape.point(x, y), **more)


def exact(k=8.0, recharge=5e-4, conductance=0.4):
    """A recharged strip that drains through a river's bed, and the river's gain."""
    at_river = STAGE + recharge * LENGTH / conductance
    heads = at_river + recharge / (2 * k * THICKNESS) * ((LENGTH - 25) ** 2 - (LENGTH - PLACES) ** 2)
    measured = [MeasuredHead(point(x), head, error=1e-3) for x, head in zip(PLACES, heads)]
    return [*measured, MeasuredGain("brook", recharge * LENGTH * WIDTH, error=0.1)]


def values(calibration):
    return {one.parameter: one.value for one in calibration.estimates}


def test_heads_and_a_gain_give_k_recharge_and_the_rivers_conductance():
    found = calibrate(strip(), exact(), ["k", "recharge", "river_cond"])
    assert values(found) == pytest.approx({"k": 8, "recharge": 5e-4, "river_cond": 0.4}, rel=1e-4)
    assert [(one.start, one.determined) for one in found.estimates] == [
        (1, "yes"),
        (pytest.approx(1e-3), "yes"),
        (1, "yes"),
    ]
    assert found.rmse < 1e-5
    assert found.residuals.names == ("P125", "P375", "P625", "P875", "brook")
    assert found.residuals.is_head.tolist() == [True] * 4 + [False]
    assert found.residuals.computed[-1] == pytest.approx(50, rel=1e-4)


def test_an_interval_is_students_for_the_mean_of_repeated_readings():
    # The head over the stage is proportional to the recharge, so the regression is that of a mean.
    rises = 4.0 + np.array([0.01, -0.01, 0.02, -0.02])
    [found] = calibrate(strip(), MeasuredHead(point(25), STAGE + rises), "recharge").estimates
    half_width = 3.182446 * np.std(rises, ddof=1) / 2 / 4.0
    assert (found.low, found.value, found.high) == pytest.approx(4e-3 * np.exp([-half_width, 0, half_width]), rel=1e-5)


def test_the_result_is_the_same_solved_model_in_memory_and_in_a_file(tmp_path):
    start = strip(0.4, recharge=5e-4, schedule=Schedule(20.0, 4), initial_head=STAGE, ss=1e-3)
    solve_flow(start, path=tmp_path / "start.phreatic")
    measured = [MeasuredHead(point(625), [10.2, 10.4], time=[10, 20])]
    kept = calibrate(start, measured, "ss").solved
    saved = calibrate(read_model(tmp_path / "start.phreatic"), measured, "ss", path=tmp_path / "fit.phreatic").solved
    # Far from the river, the recharge goes into storage alone.
    assert kept.model.ss == pytest.approx(5e-4 * 10 / 0.2 / THICKNESS, rel=1e-3)
    assert saved.path == tmp_path / "fit.phreatic"
    np.testing.assert_array_equal([one.head for one in kept.snapshots()], [one.head for one in saved.snapshots()])
    np.testing.assert_array_equal(kept.times, saved.times)
    np.testing.assert_array_equal(kept._thetas, saved._thetas)
    np.testing.assert_array_equal(kept._posterior.root, saved._posterior.root)


def test_the_features_of_a_calibrated_model_carry_the_fit_to_another_grid(tmp_path):
    river = River("Brook", BANK, stage=STAGE, bed=5.0, bed_k=0.5, bed_thickness=1.0, width=2.0)
    start = add_features(aquifer(k=8.0, recharge=5e-4), [river])
    solved = calibrate(start, exact(), "river_cond", path=tmp_path / "fit.phreatic").solved
    [fitted] = solved.model.features
    assert fitted.bed_k == pytest.approx(0.2, rel=1e-4)
    finer = add_features(aquifer(10.0, k=8.0, recharge=5e-4), [fitted])
    assert solve_flow(finer).head[0, 0, 2] == pytest.approx(STAGE + 5e-4 * LENGTH / 0.4, abs=1e-3)


def test_a_river_keeps_the_conductances_that_were_fitted_along_it():
    zoned = aquifer(zones=[[0], [1]], zone_names=["north", "south"])
    start = add_features(zoned, [River("Brook", BANK, stage=STAGE, bed=5.0, conductance=1.0)])
    bounds = [ParameterRange("river_cond", 3.0, 3.0, "north"), ParameterRange("river_cond", 0.5, 0.5, "South")]
    model = calibrate(start, exact(), ["k", "river_cond"], bounds=bounds).solved.model
    assert model.features[0].conductance == pytest.approx(1.75)
    assert add_features(zoned, model.features).boundaries[0].conductance == pytest.approx([150, 25])


def test_a_well_keeps_its_rate_and_is_shared_by_the_fitted_k():
    def layered(k):
        return Model(Grid(2, 20, 50.0, 50.0), k, 0.0, [-5.0, -10.0], kv=1e-3, unconfined=False)

    features = [FixedHead("Lake", BANK, head=STAGE, layer="all"), Well("W", Shape.point(825, -25), pumping=20.0)]
    truth = solve_flow(add_features(layered([9.0, 3.0]), features)).head
    measured = [MeasuredHead(point(x, layer=at), truth[at, 0, int(x // 50)]) for x in PLACES for at in (0, 1)]
    held = ParameterRange("k", 3.0, 3.0, "layer 2")
    model = calibrate(add_features(layered([1.0, 1.0]), features), measured, bounds=held).solved.model
    assert model.features[1].pumping == pytest.approx(20)
    for one in (model, add_features(layered(model.k), model.features)):
        assert one.boundaries[1].value == pytest.approx([15, 5], rel=1e-3)


def test_a_script_is_warned_as_a_dialog_is():
    more = [MeasuredHead(point(5000), 12.0), MeasuredHead(point(300), np.nan), MeasuredHead(point(400), 9.0, weight=0)]
    fixed = add_features(aquifer(), [FixedHead("Lake", BANK, head=STAGE)])
    found = calibrate(fixed, exact(conductance=1e9)[:-1] + more, ["k", "recharge"])
    for words in ("outside the model, and left out: 'P5000'", "without a head", "of no weight", "ratio of recharge"):
        assert words in " ".join(found.warnings)
    assert {one.determined for one in found.estimates} == {"no"}
    assert not re.search(r"\b[A-Z_]{5,}\b", " ".join(found.warnings + found.notes))


def test_pilot_points_are_laid_out_or_given():
    start = strip(0.4, recharge=5e-4)
    found = calibrate(start, exact(), pilot_points=PilotPoints(250))
    assert found.pilot_points.points[:, 0] == pytest.approx(PLACES)
    assert found.solved.model.k == pytest.approx(8, rel=1e-3)
    twice = calibrate(start, exact(), pilot_points=PilotPoints(points=[(200, -50), (200, -50), (700, -50)]))
    assert twice.pilot_points.layers.tolist() == [-1, -1] and "1 repeated point" in twice.warnings[0]


def test_the_callers_arrays_are_neither_changed_nor_kept():
    heads, errors = np.array([14.0, 14.1]), np.array([0.1, np.nan])
    found = calibrate(strip(), [MeasuredHead(point(25), heads, error=errors, weight=2)], "recharge", head_error=0.3)
    heads[:] = 0
    assert found.residuals.measured.tolist() == [14.0, 14.1] and np.isnan(errors[1])
    assert found.residuals.errors == pytest.approx([0.05, 0.15])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"measurements": []}, "is empty"),
        ({"measurements": [12.0]}, "holds a float"),
        ({"measurements": [MeasuredHead((25, -25), 12.0)]}, "must be an ObservationPoint"),
        ({"measurements": [MeasuredHead(point(25), [12, 13], time=[1, 2, 3])]}, "time of 'P25' has the shape (3,)"),
        ({"measurements": [MeasuredHead(point(25), 12, error=0)]}, "'P25': error is 0. It must be above zero"),
        ({"measurements": [MeasuredHead(point(25), np.inf)]}, "not a finite number"),
        ({"measurements": [MeasuredHead(point(5000), 12)]}, "No observation is left to fit"),
        ({"measurements": [MeasuredGain("Nile", 5)]}, "general heads are: 'Brook'"),
        ({"measurements": [MeasuredGain("Brook", 0)]}, "gain is 0. Give it an 'error'"),
        ({"estimate": "porosity"}, "Choose one of: k, kv"),
        ({"estimate": []}, "Choose one of: k, kv"),
        ({"estimate": "ss"}, "`model` is steady"),
        ({"by": "cells"}, "Choose one of: zones"),
        ({"head_error": -1}, "`head_error` is -1. It must be above zero"),
        ({"bounds": [("k", 1, 2)]}, "needs a ParameterRange"),
        ({"bounds": [ParameterRange("k", 5, 2)]}, "is 5, which is above high"),
        ({"bounds": [ParameterRange("k", 1, 2, "north")]}, "have a k are: 'all'"),
        ({"bounds": [ParameterRange("k", 2, 2)]}, "nothing is left to estimate"),
        ({"pilot_points": PilotPoints()}, "with a spacing or with points"),
        ({"pilot_points": PilotPoints(250, layer=1)}, "the model's last is 0"),
        ({"pilot_points": PilotPoints(points=[200, -50])}, "a row of (x, y)"),
        ({"pilot_points": PilotPoints(100), "regularise": "none"}, "more parameters than data: 11 parameters"),
    ],
)
def test_refusals(arguments, words, tmp_path):
    with pytest.raises(InputError, match=re.escape(words)):
        calibrate(strip(), **{"measurements": exact(), **arguments}, path=tmp_path / "fit.phreatic")
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_is_refused_before_the_fit(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        calibrate(strip(), exact(), path=tmp_path / "results" / "fit.phreatic", progress=pytest.fail)


def test_readings_with_and_without_times_are_not_mixed():
    model = dataclasses.replace(strip(), schedule=Schedule(20.0, 2))
    with pytest.raises(InputError, match=r"'P125': time is empty\. Every reading needs one, or none"):
        calibrate(model, [MeasuredHead(point(25), 12, time=5), MeasuredHead(point(125), 13)])


def test_a_graded_site_and_its_grid_turned_together_give_the_same_fit(monkeypatch):
    # A search with pilot points usually ends near the minimum, at a step that rounding can decide.
    monkeypatch.setattr("phreatic.core.calibration._fit._LEAST_GAIN_WITH_PILOTS", 1e-10)
    monkeypatch.setattr("phreatic.core.calibration._fit._LOOSE", 1e-8)

    def fitted(angle):
        grid = with_sizes(Grid(1, 1, 1, 1, angle=angle), [50, 150, 40, 10, 5, 5, 10, 30, 100, 200, 400], [70, 20, 10])
        k = np.where(grid.x < 600, 1.0, 4.0) * np.ones((1, 3, 1))
        model = Model(grid, k, 0.0, -THICKNESS, recharge=5e-4, unconfined=False)
        brook = River("Brook", Shape.line(turned(grid, BANK.parts[0])), stage=STAGE, bed=5.0, conductance=0.4)
        places = turned(grid, np.column_stack([PLACES, np.full(4, -25.0)]))
        heads = [dataclasses.replace(one, point=point(*at)) for one, at in zip(exact(), places)]
        pilots = PilotPoints(spacing=250)
        return grid, calibrate(add_features(model, [brook]), [*heads, exact()[-1]], ["k"], pilot_points=pilots)

    (_, plain), (grid, found) = fitted(0.0), fitted(130.0)
    assert found.pilot_points.points == pytest.approx(turned(grid, plain.pilot_points.points))
    assert found.solved.model.k == pytest.approx(plain.solved.model.k, rel=1e-4) and found.rmse < 2e-3
    mean = np.average(np.log(found.solved.model.k[0]), weights=np.outer(grid.row_heights, grid.column_widths))
    assert (found.estimates[0].start, found.estimates[0].value) == pytest.approx((4**0.4, np.exp(mean)))
    assert found.residuals.points[-1] == pytest.approx(grid.centres[0, 0])
