"""Solutes and heat travel down streams, mix in lakes and leak back."""

import dataclasses

import numpy as np
import pytest
from routed_models import chain, random_routed, routed, with_details

from phreatic.core import (
    Boundary,
    Grid,
    Heat,
    Model,
    ObservationPoint,
    Schedule,
    Series,
    Shape,
    Solute,
    Source,
    solve_age,
    solve_heat,
    solve_saltwater,
    solve_transport,
)
from phreatic.core.model.lake_details import ALWAYS
from phreatic.core.model.surface_water import Rates

SCHEMES = ["tvd", "moc", "upwind", "exponential"]
AREA = 2500.0


def named(model, kind, names, conc, feature=None):
    def changed(one):
        return dataclasses.replace(
            one, names=names, conc=conc, points=None, feature=one.feature if feature is None else feature
        )

    return dataclasses.replace(
        model, boundaries=[changed(one) if one.kind == kind else one for one in model.boundaries]
    )


def strip(columns, *fixed, **more):
    """One row of cells, with fixed heads as (column, head, conc)."""
    column, head, conc = zip(*fixed)
    heads = Boundary("fixed_heads", [(0, 0, one) for one in column], head, conc=conc)
    return Model(Grid(1, columns, 50.0, 50.0), 20.0, 0.0, -10.0, unconfined=False, boundaries=[heads], **more)


def ponds(conc, count=1, links=(), model=None, **lake):
    """Lined lakes in a row, each on one cell."""
    lake = {"cells": [(0, 0, 1 + one) for one in range(count)], "feature": range(count), "top": 5.0, **lake}
    model = routed(model or strip(4, (0, 1.0, 0.0)), lake=lake, links=links)
    return named(model, "lakes", ["Upper", "Lower"][:count], conc)


def curve(plume, name):
    return next(one.values for one in plume.breakthrough if one.name == name)


def surface_error(plume):
    gained, lost = plume.surface_budget.inflow[-1].sum(), plume.surface_budget.outflow[-1].sum()
    return abs(gained - lost) / gained


def bypass():
    """A brook that gains near one end of a strip, and loses its water again beyond a wall of clay."""
    k = np.where(np.arange(12) == 4, 1e-9, 20.0)[None, None]
    model = dataclasses.replace(strip(12, (0, 12.0, 8.0), (11, 1.0, 0.0)), k=k, kv=k)
    brook = {
        "cells": [(0, 0, 3), (0, 0, 4), (0, 0, 5)], "top": [9.0, 8.5, 8.0], "conductance": [500, 0, 200],
        "inflow": [0, 100, 0],
    }  # fmt: skip
    return named(routed(model, brook, links=chain(0, 3)), "streams", ["Brook"], 1.0)


def test_an_imported_lake_is_flushed_by_the_volume_of_its_table(solve):
    table = [(5, 0, 700), (15, 7000, 700)]
    model = with_details(ponds(4.0, inflow=100, crest=7.0, weir=1e4), [ALWAYS], 0.0, [table])
    plume = solve_transport(solve(model), duration=14.0)
    assert curve(plume, "Upper")[-1] == pytest.approx(4 * (1 - np.exp(-1)), rel=1e-3)


def test_streams_mix_split_and_are_drawn_on(solve):
    streams = {"cells": [(0, 0, 1)] * 6, "top": 5.0, "inflow": [300, 100, 0, -100, 200, 0]}
    model = routed(strip(4, (0, 1.0, 0.0)), streams, links=[(0, 2), (1, 2), (2, 3, 0.75), (2, 4, 0.25)])
    plume = solve_transport(solve(named(model, "streams", list("abcdef"), [8, 0, 99, 99, 3, 99], range(6))))
    assert plume.streams == pytest.approx([8, 0, 6, 6, 4, np.nan], nan_ok=True)
    budget = dict(
        zip(plume.surface_budget.terms, zip(plume.surface_budget.inflow[-1], plume.surface_budget.outflow[-1]))
    )
    assert any("inflow of 'c', 'd', 'f', but" in text for text in plume.warnings)
    assert budget["inflows"] == pytest.approx((3000, 600))
    assert budget["outflow"] == pytest.approx((0, 2400))


@pytest.mark.parametrize(("scheme", "duration"), [("upwind", None), *((scheme, 8000) for scheme in SCHEMES)])
def test_a_stream_gains_a_plume_and_loses_it_again(solve, scheme, duration):
    solved = solve(bypass())
    gained = -solved.flow.boundary_flows["streams"][0]
    mixture = (8 * gained + 100) / (gained + 100)
    plume = solve_transport(solved, Solute(dispersivity=0.0), duration, scheme=scheme)
    assert plume.streams == pytest.approx([8, mixture, mixture], rel=1e-5)
    assert plume.conc[0, 0, 5:] == pytest.approx(mixture, rel=1e-4)
    assert abs(plume.balance_error) < (3 if scheme == "moc" else 1e-6)
    assert surface_error(plume) < 1e-9


@pytest.mark.parametrize("scheme", SCHEMES)
def test_what_a_stream_passes_on_does_not_depend_on_the_duration(solve, scheme):
    solved, found = solve(bypass()), []
    for duration in (300, 30_000):
        solve_transport(
            solved, Solute(dispersivity=20.0), duration, scheme=scheme, output_times=[300],
            on_output=lambda _, conc: found.append(conc[0, 0, 5:]),
        )  # fmt: skip
    assert found[0][0] > 3
    assert found[1] == pytest.approx(found[0], abs=0.15 if scheme == "moc" else 0.06)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("duration", [100, 50_000])
def test_two_lakes_in_a_row_are_flushed_exponentially(solve, scheme, duration):
    solved = solve(ponds([10.0, 0.0], 2, [(0, 1)], inflow=[250, 0], crest=7.0, weir=2.0))
    rate, clean = 250 / (AREA * (solved.flow._lake_stages[0, 0] - 5)), Series("Upper", [0.0], [0.0])
    plume = solve_transport(solved, Solute(half_life=40.0, boundary_series={"Upper": clean}), duration, scheme=scheme)
    times = np.linspace(0, 100, 51)
    upper = 10 * np.exp(-(rate + np.log(2) / 40) * times)
    assert np.interp(times, plume.times, curve(plume, "Upper")) == pytest.approx(upper, abs=0.04)
    assert np.interp(times, plume.times, curve(plume, "Lower")) == pytest.approx(upper * rate * times, abs=0.03)
    assert surface_error(plume) < 1e-9


@pytest.mark.parametrize(
    ("inflow", "initial", "first"), [(0, 2.0, 6.0), (50, 2.0, 2.0), (50, np.array([[[0, 9, 1, 0]]]), 1.0)]
)
def test_a_lake_starts_at_a_conc_that_no_inflow_needs_or_else_at_the_background(solve, inflow, initial, first):
    lake = {"cells": [(0, 0, 1), (0, 0, 2)], "top": 0.0, "conductance": 100.0, "inflow": inflow}
    solved = solve(named(routed(strip(4, (0, 1.0, 0.0)), lake=lake), "lakes", ["Pond"], 6.0))
    plume = solve_transport(solved, Solute(initial_conc=initial), 1.0)
    assert curve(plume, "Pond")[0] == pytest.approx(first)
    assert f"The lakes start at these concentrations: 'Pond' {first:g}." in plume.notes


def test_a_stream_gains_through_a_thin_layer(solve):
    source = Boundary("fixed_heads", [(1, 0, 0)], 2.0, conc=8.0)
    model = Model(Grid(1, 4, 50.0, 50.0), 20.0, 0.0, [-0.01, -10.0], unconfined=False, boundaries=[source])
    solved = solve(routed(model, {"cells": [(0, 0, 3)], "top": 0.0, "conductance": 500}))
    plume = solve_transport(
        solved, Solute(dispersivity=5.0), 400, gauges=[ObservationPoint("G", Shape.point(175, -25))]
    )
    assert plume.breakthrough[0].values[-1] == plume.conc[0, 0, 3] > 7
    assert plume.breakthrough[0].recovered[-1] == pytest.approx(plume.surface_budget.outflow[-1, 2])
    assert plume.surface_budget.terms[2:] == ("outflow", "storage")
    assert plume.surface_budget.outflow[-1, 3] < 1e-3 * plume.surface_budget.outflow[-1, 2]
    assert surface_error(plume) < 1e-9


def test_evaporation_concentrates_solute_but_not_heat(solve):
    solved = solve(ponds(6.0, inflow=30, precipitation=2e-3, evaporation=6e-3, crest=7.0, weir=2.0))
    assert curve(solve_transport(solved), "Upper") == pytest.approx(6 * 30 / (30 + 5 - 15))
    warm = solve_heat(solved, Heat(boundary_series={"Upper": Series("Upper", [0.0], [17.0])}))
    assert curve(warm, "Upper") == pytest.approx((30 * 17 + 5 * 10) / 35)
    assert surface_error(warm) < 1e-6
    assert any("no heat with the air" in text for text in warm.warnings)


def test_a_lake_with_no_way_out_has_no_steady_concentration(solve):
    plume = solve_transport(solve(ponds(6.0, inflow=10, evaporation=6e-3)))
    assert np.isnan(curve(plume, "Upper")).all()
    assert any("no way out of 'Upper'" in text for text in plume.warnings)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_lake_dries_and_takes_up_its_salt_when_it_fills(solve, scheme):
    flood = Series("flood", [0.0, 150.0], [0.0, 125.0])
    model = strip(4, (0, 1.0, 0.0), schedule=Schedule(200.0, 20), series=[flood])
    solved = solve(ponds(3.0, model=model, stage=6.0, evaporation=0.01, inflow=Rates(np.zeros(1), np.zeros(1, int))))
    plume = solve_transport(solved, Solute(boundary_series={"Upper": Series("Upper", [0.0], [0.0])}), scheme=scheme)
    depth = np.interp(plume.times, solved.times, solved.flow._lake_stages[:, 0] - 5)
    assert depth.min() < 1e-3 < 1 < depth[-1]
    assert (curve(plume, "Upper") * depth)[depth > 1e-4] == pytest.approx(3.0, rel=1e-5)


@pytest.mark.parametrize("duration", [None, 20_000])
def test_a_plume_passes_through_a_lake(solve, duration):
    k = np.where(np.arange(9) == 4, 1e-9, 20.0)[None, None]
    model = dataclasses.replace(strip(9, (0, 9.0, 0.0), (8, 5.0, 0.0)), k=k, kv=k)
    lake = {"cells": [(0, 0, 3), (0, 0, 5)], "top": 0.0, "conductance": 1e3, "evaporation": 4e-3}
    solved, tank = solve(routed(model, lake=lake)), Source("Tank", Shape.point(75, -25), mass_rate=200.0)
    plume = solve_transport(solved, Solute([tank], dispersivity=0.0), duration)
    richer = 200 / solved.flow.boundary_flows["lakes"][1]
    assert [plume.breakthrough[0].values[-1], *plume.conc[0, 0, 5:]] == pytest.approx([richer] * 5, rel=1e-5)


def test_water_from_a_stream_is_of_age_zero(solve):
    solved = solve(bypass())
    ages = solve_age(solved, dispersivity=0.0, porosity=np.where(np.arange(12) == 4, 1e-9, 0.25)[None, None])
    assert ages.age[0, 0, 5] == pytest.approx(0.25 * AREA * 10 / solved.flow.boundary_flows["streams"][2], rel=1e-5)
    assert any("age 0" in text for text in ages.notes)


@pytest.mark.parametrize("conc", [0.0, 35.0])
def test_a_shallow_stream_weighs_on_salt_water_as_a_river_does(solve, conc):
    sea = Boundary("fixed_heads", [(layer, 0, 5) for layer in range(4)], 0.0, conc=20.0)
    coast = Model(Grid(1, 6, 50.0, 50.0), 20.0, 0.0, -5.0 * np.arange(1, 5), unconfined=False, boundaries=[sea])
    river = Boundary("rivers", [(0, 0, 0)], 0.2, 500.0, bed=-0.3, conc=conc)
    stream = {"cells": [(0, 0, 0)], "top": 0.2, "conductance": 500, "inflow": 1e3, "roughness": 1e-12}
    models = dataclasses.replace(coast, boundaries=[sea, river]), named(routed(coast, stream), "streams", ["B"], conc)
    expected, found = (solve_saltwater(solve(one), Solute(initial_conc=20.0), 1500) for one in models)
    assert np.ptp(expected.conc) > 5
    assert found.conc == pytest.approx(expected.conc, abs=0.05)
    assert found.flow.boundary_flows["streams"] == pytest.approx(expected.flow.boundary_flows["rivers"], rel=2e-3)


def test_with_equal_densities_a_lake_drains_as_it_does_in_plain_transport(solve):
    model = strip(4, (0, 1.0, 0.0), schedule=Schedule(20.0, 200))
    solved = solve(ponds(35.0, model=model, stage=8.0, conductance=100.0, evaporation=0.025))
    plain, salt = solve_transport(solved), solve_saltwater(solved, density_salt=1000.0)
    assert curve(plain, "Upper")[-1] > 40
    assert curve(salt, "Upper")[-1] == pytest.approx(curve(plain, "Upper")[-1], rel=1e-3)
    assert salt.conc == pytest.approx(plain.conc, abs=0.05)


@pytest.mark.parametrize(("seed", "transient"), [(11, False), (17, False), (23, False), (27, True), (33, True)])
@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_mass_is_conserved_in_the_ground_and_above_it(solve, seed, scheme, transient):
    model = named(random_routed(seed, size=7, transient=transient, decades=1), "streams", ["Brook"], 5.0)
    initial = np.random.default_rng(seed).uniform(0, 5, model.shape)
    solute = Solute(dispersivity=5.0, initial_conc=initial, recharge_conc=2.0, half_life=500.0 * (seed % 2))
    plume = solve_transport(solve(model), solute, 30 if scheme == "tvd" or transient else None, scheme=scheme)
    assert abs(plume.balance_error) < 1e-4
    assert surface_error(plume) < 1e-6
