"""Recharge and evapotranspiration that change from map to map."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from memory import array_bytes

from phreatic.core import (
    Boundary,
    Grid,
    InputError,
    MeasuredHead,
    Model,
    ObservationPoint,
    RasterStack,
    Schedule,
    Series,
    Shape,
    calibrate,
    observe_heads,
    read_model,
    solve_flow,
)

TIMES = [-20.0, 13.0, 40.0, 77.0]
MAPS = np.random.default_rng(3).uniform(0, 3e-3, (4, 6, 8)).astype(np.float32).astype(float)
GRID = Grid(6, 8, 50.0, 50.0, column_widths=(50, 40, 30, 20, 30, 40, 50, 60))


def site(**changes):
    lake = Boundary("fixed_heads", [(0, row, 0) for row in range(6)], 17.0)
    given = {"boundaries": [lake], "schedule": Schedule(100.0, 1), "initial_head": 18.0, "et_depth": 3.0, **changes}
    return Model(GRID, 5.0, 20.0, 0.0, **given)


@pytest.mark.parametrize("unconfined", [True, False])
def test_a_stack_gives_what_one_run_for_each_period_does(unconfined):
    stacks = {"recharge": RasterStack.from_maps(TIMES, MAPS), "et_rate": RasterStack.from_maps(TIMES, MAPS[::-1] * 2)}
    whole, head = solve_flow(site(unconfined=unconfined, et_surface=19.0, **stacks)), 18.0
    for days, rain, evaporation in zip(np.diff([0, 13, 40, 77, 100]), MAPS, MAPS[::-1] * 2):
        period = site(
            unconfined=unconfined, et_surface=19.0, recharge=rain, et_rate=evaporation, initial_head=head,
            schedule=Schedule(days, 1),
        )  # fmt: skip
        head = solve_flow(period).head
    assert whole.budget.times.tolist() == [13, 40, 77, 100]
    assert whole.head == pytest.approx(head, abs=1e-5)


def test_evapotranspiration_is_at_its_full_rate_at_its_own_surface():
    cell = Model(Grid(1, 1, 10.0, 10.0), 5.0, 20.0, 0.0, recharge=1e-3, et_rate=4e-3, et_depth=2.0, et_surface=15.0)
    assert solve_flow(cell).head.item() == pytest.approx(13.5)


def test_the_mean_start_is_that_of_the_stack_times_its_series():
    factors, schedule = Series("Factors", [0, 50], [1.0, 3.0]), Schedule(100.0, 1, start="mean")
    model = site(recharge=RasterStack.from_maps(TIMES, MAPS), series=[factors], recharge_series=0, initial_head=None)
    starts = []
    solve_flow(dataclasses.replace(model, schedule=schedule), on_step=starts.append)
    mean = np.tensordot([13, 27, 10 + 3 * 27, 3 * 23], MAPS, 1) / 100
    assert starts[0].head == pytest.approx(solve_flow(site(recharge=mean, schedule=None)).head, abs=1e-5)
    dry_first = RasterStack.from_maps([0, 10], [MAPS[0] / 20, MAPS[1]])
    assert "`recharge_stack`" in " ".join(solve_flow(site(recharge=dry_first, initial_head=None)).warnings)


def test_the_model_file_keeps_the_maps_and_notices_when_it_has_lost_them(tmp_path):
    stack = RasterStack.from_maps(TIMES, iter(MAPS), tmp_path / "maps.zip")
    first = solve_flow(site(recharge=stack), path=tmp_path / "model.phreatic")
    (tmp_path / "maps.zip").unlink()
    moved = (tmp_path / "model.phreatic").rename(tmp_path / "moved.phreatic")
    model = read_model(moved).model
    assert (solve_flow(model).head == first.head).all() and tmp_path.name.encode() not in moved.read_bytes()
    solve_flow(site(recharge=RasterStack.from_maps(TIMES, MAPS[::-1])), path=moved)
    with pytest.raises(InputError, match="overwritten"):
        solve_flow(model)


def test_calibration_finds_a_factor_on_the_stack(tmp_path):
    points = [ObservationPoint(f"P{x}", Shape.point(x, -150)) for x in (120, 290)]
    solve_flow(site(recharge=RasterStack.from_maps(TIMES, 1.7 * MAPS)), path=tmp_path / "true.phreatic")
    heads = observe_heads(read_model(tmp_path / "true.phreatic"), points)
    measured = [
        MeasuredHead(point, heads[step, at], time=time)
        for at, point in enumerate(points)
        for step, time in ((2, 40), (4, 100))
    ]
    start = site(recharge=RasterStack.from_maps(TIMES, MAPS))
    fit = calibrate(start, measured, estimate="recharge", head_error=1e-4, path=tmp_path / "fit.phreatic")
    assert fit.solved.model.recharge == pytest.approx(1.7 * start.recharge, rel=1e-3)


def test_memory_does_not_grow_with_the_periods(tmp_path):
    def held(count):
        found, rng = [], np.random.default_rng(0)

        def maps():
            yield from (rng.uniform(0, 1e-3, (40, 50)) for _ in range(count))
            found.append(array_bytes())

        tracemalloc.start()
        stack = RasterStack.from_maps(np.arange(count), maps(), tmp_path / "maps.zip")
        given = {"recharge": stack, "unconfined": False, "initial_head": 17.0, "schedule": Schedule(count, 1)}
        model, path = Model(Grid(40, 50, 10.0, 10.0), 5.0, 20.0, 0.0, **given), tmp_path / "model.phreatic"
        solve_flow(model, path=path, on_step=lambda now: now.time == count and found.append(array_bytes()))
        saved = read_model(path)
        found.append(array_bytes())
        tracemalloc.stop()
        assert len(saved.times) == count + 1
        return np.array(found)

    assert (held(120) - held(20) < 80_000).all()  # The further maps would take 800,000 bytes.


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: RasterStack.from_maps([0, 0], MAPS[:2]), "rise"),
        (lambda: RasterStack.from_maps([0, 1], MAPS), "one map for each"),
        (lambda: RasterStack.from_maps([0, 1], MAPS[:1]), "one map for each"),
        (lambda: RasterStack.from_maps([0], [MAPS[0] * np.nan]), "a number in each"),
        (lambda: site(recharge=RasterStack.from_maps([0], [MAPS[0].T])), "shape"),
        (lambda: site(recharge_stack=RasterStack.from_maps(TIMES, MAPS)), "cancel"),
        (lambda: solve_flow(site(et_rate=RasterStack.from_maps([0, 1], [MAPS[0] + 1e-3, -MAPS[0]]))), "below zero"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InputError, match=words):
        make()
