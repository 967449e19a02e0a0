"""Depletion maps against closed forms, conservation and small wells in the full model."""

import dataclasses

import imported_models
import numpy as np
import pytest
from imported_models import solved
from random_models import everything, graded_sizes, random_model, with_drawn_features
from routed_models import random_routed, valley
from scipy.special import erfc, erfcx

from phreatic.core import Boundary, Grid, InputError, Model, Schedule, Series, feature_budget, map_depletion
from phreatic.core._linear import solver
from phreatic.core.decisions import _backward_run
from phreatic.core.model.formulation import Formulation
from phreatic.core.model.grid import with_sizes

SOURCES = ("rivers", "streams", "drains", "lakes", "fixed_heads", "general_heads")


def strip(boundary, **changes):
    """T is 100 m²/d and S 0.01. Depletion does not depend on the place along a straight river, so one row will do."""
    return Model(
        Grid(1, 1000, 4.0, 10.0), 10.0, 0.0, -10.0, ss=1e-3, unconfined=False, boundaries=[boundary], **changes
    )


def kinds_of(model):
    return [one.kind for one in model.boundaries if one.kind in SOURCES]


@pytest.mark.parametrize("days", [0.5, 30.0])
@pytest.mark.parametrize("schedule", [None, Schedule(20.0, 3)])
def test_glover_and_balmer(days, schedule, tmp_path):
    model = strip(Boundary("fixed_heads", [(0, 0, 0)], 5.0, names=["Aa"]), schedule=schedule)
    found = map_depletion(solved(model, tmp_path), "aa", duration=days)
    assert found.fraction[0, 0] == pytest.approx(erfc(4.0 * np.arange(1000) / np.sqrt(4e4 * days)), abs=1e-3)
    assert any("beyond the run" in one for one in found.warnings) == bool(schedule and days > 20)


@pytest.mark.parametrize("leakance", [0.1, 5.0])
def test_hunt(leakance, tmp_path):
    found = map_depletion(solved(strip(Boundary("rivers", [(0, 0, 500)], 5.0, 10 * leakance)), tmp_path), duration=9)
    far, bed = 4.0 * abs(np.arange(1000) - 500) / 600, leakance * 1.5
    assert found.fraction[0, 0] == pytest.approx(erfc(far) - np.exp(-(far**2)) * erfcx(far + bed), abs=1e-3)


def by_small_wells(model, names, cells, folder, rate):
    """The change in the features' flow at the run's end, for a little water put into each cell from time zero."""

    def flow(cell, amount):
        series, own = model.series, Boundary("inflows", [cell], amount)
        if model.schedule:
            series = (*series, Series("new", [0, 1e-7], [0, amount]))
            own = Boundary("inflows", [cell], 0.0, series=len(model.series))
        changed = dataclasses.replace(model, boundaries=(*model.boundaries, own), series=series)
        budget = feature_budget(solved(changed, folder, "changed"))
        counts = [term in names or name in names for term, name in zip(budget.terms, budget.names)]
        return (budget.inflow - budget.outflow)[-1, counts].sum()

    before = flow(cells[0], 0.0)
    return [(before - flow(cell, rate)) / rate for cell in cells]


def assert_as_small_wells(model, names, folder, rate, slack=2e-3, count=3):
    model = dataclasses.replace(model, boundaries=[one for one in model.boundaries if one.kind != "inflows"])
    found = map_depletion(solved(model, folder), names, duration=model.schedule and model.schedule.duration).fraction
    fixed = [one.cells for one in model.boundaries if one.kind == "fixed_heads"]
    for cells in fixed:
        found[tuple(cells.T)] = np.nan
    ranked = np.argsort(found, axis=None)[: np.isfinite(found).sum()]
    cells = np.unravel_index(ranked[(np.linspace(0.4, 0.98, count) * len(ranked)).astype(int)], model.shape)
    assert found[cells] == pytest.approx(by_small_wells(model, names, np.transpose(cells), folder, rate), abs=slack)
    return found[cells]


def steady(model, **changes):
    return dataclasses.replace(model, schedule=None, **changes)


MILD = {
    "river": (lambda: steady(everything()), ["rivers", "drains"]),
    "perched": (lambda: steady(everything(), perched=True), ["rivers", "general_heads"]),
    "turned": (
        lambda: steady(with_drawn_features(everything(), 3), anisotropy=0.3, anisotropy_angle=30),
        ["fixed_heads"],
    ),
    "standard": (lambda: steady(everything(), _formulation=Formulation(wet_thickness="standard")), ["fixed_heads"]),
    "brook": (lambda: steady(valley()), ["Brook", "Canal"]),
    "lake": (lambda: steady(valley()), ["Mere", "River"]),
}


@pytest.mark.parametrize("name", MILD)
def test_for_ever_is_as_a_small_well(name, tmp_path):
    assert abs(assert_as_small_wells(MILD[name][0](), MILD[name][1], tmp_path, 0.02)).max() > 0.05


@pytest.mark.parametrize(("build", "names"), [(everything, ["rivers"]), (valley, ["lakes", "Brook"])])
def test_a_run_is_as_a_small_well_but_for_its_own_error_in_time(build, names, tmp_path):
    model = dataclasses.replace(build(), schedule=Schedule(90.0, 40))
    assert assert_as_small_wells(model, names, tmp_path, 0.02, slack=6e-3, count=2).max() > 0.05


def test_a_steady_period_passes_all_on(tmp_path):
    model = imported_models.valley([(10.0, 1, True), (30.0, 40, False), (5.0, 1, True)], [100.0, 300.0, 50.0])
    run = solved(model, tmp_path)
    late, early = (map_depletion(run, duration=days) for days in (42.0, 20.0))
    assert late.fraction == pytest.approx(1.0, abs=1e-4)
    assert "is steady at 45" in late.warnings[0] and not early.warnings


@pytest.mark.parametrize(
    "periods", [[(1.0, 1, True)], [(1.0, 1, True), (60.0, 3, False)], [(1e3, 2, True), (60.0, 3, False)]]
)
def test_a_well_has_not_pumped_for_ever_in_the_steady_period_that_a_run_begins_with(periods, tmp_path):
    model = strip(Boundary("fixed_heads", [(0, 0, 0)], 5.0), schedule=imported_models.schedule_of(*periods))
    found = map_depletion(solved(model, tmp_path), "fixed_heads", duration=30.0)
    assert found.fraction[0, 0] == pytest.approx(erfc(4.0 * np.arange(1000) / np.sqrt(4e4 * 30)), abs=1e-3)
    assert not found.warnings


@pytest.mark.parametrize("method", [solver.GEOMETRIC, solver.ALGEBRAIC])
@pytest.mark.parametrize("seed", range(3))
def test_all_sources_add_up_to_the_rate(seed, method, tmp_path, monkeypatch):
    model = with_drawn_features(random_model(seed, size=30, decades=1), seed)
    sizes = (model.grid.cell_width * graded_sizes(count, [5]) ** (0.5 * (seed == 1)) for count in model.shape[:0:-1])
    boundaries = [one for one in model.boundaries if one.kind != "wells"]
    model = dataclasses.replace(model, boundaries=boundaries, et_rate=0.0, surface_leakance=0.0, recharge=1e-5)
    run = solved(dataclasses.replace(model, grid=with_sizes(model.grid, *sizes)), tmp_path)
    monkeypatch.setattr(solver, "_SHARPEST_JUMP", np.inf if method == solver.GEOMETRIC else 0.0)
    total = sum(map_depletion(run, kind).fraction for kind in kinds_of(model))
    assert np.array_equal(np.isnan(total), np.isnan(run.flow.head))
    assert np.nanmax(abs(total - 1)) < 1e-4


@pytest.mark.parametrize("seed", [24, 33])
def test_the_error_in_time_is_bounded_on_harsh_models(seed, tmp_path, monkeypatch):
    run = solved(random_routed(seed), tmp_path)
    usual = map_depletion(run, "fixed_heads", duration=3000.0).fraction
    monkeypatch.setattr(_backward_run, "TOLERANCE", 1e-5)
    assert np.nanmax(abs(usual - map_depletion(run, "fixed_heads", duration=3000.0).fraction)) < 1e-3


def test_shares_beyond_all_are_kept_and_owned_up_to(tmp_path):
    model = dataclasses.replace(with_drawn_features(random_model(5), 5), anisotropy=0.3, anisotropy_angle=30)
    found = map_depletion(solved(model, tmp_path))
    assert np.nanmax(found.fraction) > 1.002
    assert any("not cut off" in one for one in found.warnings)


def test_no_storage_is_for_ever(tmp_path):
    model = dataclasses.replace(strip(Boundary("rivers", [(0, 0, 0)], 5.0, 10.0)), ss=0.0)
    found = map_depletion(solved(model, tmp_path), duration=1.0)
    assert found.fraction == pytest.approx(1.0, abs=1e-5)
    assert "no storage" in found.warnings[0]


def test_it_warns_of_perched_beds_and_of_storage_that_was_never_given(tmp_path):
    rivers = Boundary("rivers", [(0, 0, 2), (0, 0, 4)], [9.0, 5.0], 0.01, [8.0, 4.95], names=["High", "Low"])
    ends = Boundary("fixed_heads", [(0, 0, 0)], 5.0)
    model = Model(Grid(1, 5, 10.0, 10.0), 5.0, 10.0, 0.0, boundaries=[ends, rivers])
    storage, perched, close = map_depletion(solved(model, tmp_path), duration=5.0).warnings[:3]
    assert "`sy`" in storage
    assert "1 of their 2 cells ('High')" in perched
    assert "1 of their 2 cells ('Low')" in close


def test_bad_names_and_durations(tmp_path):
    run = solved(strip(Boundary("fixed_heads", [(0, 0, 0)], 5.0, names=["Weser"])), tmp_path)
    for arguments, said in (({}, "no rivers.*'Weser'"), ({"names": "Wesser"}, "nearest.*'Weser'")):
        with pytest.raises(InputError, match=said):
            map_depletion(run, **arguments)
    with pytest.raises(InputError, match="duration"):
        map_depletion(run, "Weser", duration=0)
