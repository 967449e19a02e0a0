"""Transport against closed forms, and what must hold on any model."""

import dataclasses
import math

import numpy as np
import pytest
from random_models import everything, random_model
from scipy import ndimage, special

from phreatic.core import Barriers, Boundary, Grid, InputError, Model, Series, read_model, solve_flow
from phreatic.core.placement.sources import PlacedSources
from phreatic.core.transport._run import run_transport
from phreatic.core.transport.problem import Monitoring, TransportProblem

SCHEMES = ("tvd", "moc", "upwind", "exponential")


def solved(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return read_model(folder / "model.phreatic")


def carry(flow, threshold=None, **problem):
    return run_transport(flow, TransportProblem(**problem), Monitoring(threshold=threshold))


def source(cell, value, held=True, series=-1):
    return PlacedSources(*map(np.atleast_1d, (cell, float(value), held, series, 0)), names=("S",))


def column(folder, cells=200, conc=0.0, **more):
    """200 m long, with a pore velocity of 1 m/d."""
    ends = [Boundary("inflows", [(0, 0, 0)], 2.5, conc=conc), Boundary("fixed_heads", [(0, 0, cells - 1)], 20.0)]
    return solved(
        Model(Grid(1, cells, 200 / cells, 1.0), 100.0, 10.0, 0.0, unconfined=False, boundaries=ends, **more), folder
    )


@pytest.mark.parametrize(
    ("scheme", "more", "within"),
    [
        ("tvd", {}, 0.003),
        ("moc", {}, 0.015),
        ("moc", {"particle_velocity": "bilinear"}, 0.015),
        ("exponential", {}, 0.015),
        ("upwind", {}, 0.03),
    ],
)
def test_a_front_with_dispersion_retardation_and_decay(scheme, more, within, tmp_path):
    found = carry(
        column(tmp_path),
        scheme=scheme,
        duration=160.0,
        dispersivity=5.0,
        sorbed=1.0,
        decay=0.004,
        sources=source(0, 1),
        **more,
    )
    x, speed, spread = np.arange(200.0), 0.5 * math.sqrt(1 + 4 * 0.004 * 2.5 / 0.25), 2 * math.sqrt(2.5 * 160)
    exact = (
        sum(np.exp(x * (0.5 + sign * speed) / 5) * special.erfc((x + sign * speed * 160) / spread) for sign in (-1, 1))
        / 2
    )
    assert found.conc.ravel() == pytest.approx(exact, abs=within)
    assert abs(found.balance_error) < (2 if scheme == "moc" else 1e-4)


def test_tvd_is_of_more_than_second_order_on_a_smooth_front(tmp_path):
    def error(cells):
        x = (np.arange(cells) + 0.5) * 200 / cells
        found = carry(column(tmp_path, cells), duration=60.0, initial=special.erfc((60 - x)[None] / 10))
        return abs(found.conc.ravel() - special.erfc((120 - x) / 10)).mean()

    assert error(100) / error(200) > 5


def uniform_flow(folder, angle, shape, **more):
    """Cells of 10 m, and a pore velocity of 1 m/d at an angle from east towards south, or down in a section."""
    row, columns = np.indices(shape)
    edge = (np.minimum(row, columns) == 0) | (row == shape[0] - 1) | (columns == shape[1] - 1)
    head = 500 - 0.25 * (columns * math.cos(angle) + row * math.sin(angle))
    cells = np.insert(np.argwhere(edge), 1 if more.get("section") else 0, 0, axis=1)
    model = Model(
        Grid(*shape, 10.0, 10.0, **more),
        10.0,
        1.0,
        0.0,
        unconfined=False,
        boundaries=[Boundary("fixed_heads", cells, head[edge])],
    )
    return solved(model, folder)


@pytest.mark.parametrize("section", [False, True])
@pytest.mark.parametrize("degrees", [0, 20, 45, -65])
def test_a_puff_spreads_along_and_across_the_flow_at_any_angle(degrees, section, tmp_path):
    angle = math.radians(degrees)
    y, x = 10.0 * (np.indices((121, 121)) - 60)
    along, across = x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)

    def puff(days):
        return np.exp(-((along + 300 - days) ** 2) / (80 * days) - across**2 / (8 * days)) / days

    flow = uniform_flow(tmp_path, angle, (121, 121), section=section)
    found = carry(
        flow, duration=200.0, dispersivity=20.0, dispersivity_t=2.0, initial=puff(200).reshape(flow.model.shape)
    )
    assert abs(found.conc.reshape(121, 121) - puff(400)).sum() / puff(400).sum() < 0.02
    assert found.conc.min() >= 0


@pytest.mark.parametrize("scheme", ["tvd", "moc"])
def test_radial_injection(scheme, tmp_path):
    """Gelhar and Collins: c = erfc((r² - R²) / sqrt(16 a R³ / 3)) / 2, where R is the mean front's radius."""
    size, centre = 121, 60
    radius = 2.0 * np.hypot(*(np.indices((size, size)) - centre))
    ring = Boundary("fixed_heads", np.argwhere(radius[None] > 116), -100 / (200 * np.pi) * np.log(radius[radius > 116]))
    well = Boundary("wells", [(0, centre, centre)], -100.0, conc=1.0)
    flow = solved(
        Model(Grid(size, size, 2.0, 2.0), 10.0, -10.0, -20.0, unconfined=False, boundaries=[ring, well]), tmp_path
    )
    found = carry(flow, scheme=scheme, duration=70**2 * np.pi * 2.5 / 100, dispersivity=1.0, dispersivity_t=0.1)
    exact = special.erfc((radius**2 - 70**2) / math.sqrt(16 * 70**3 / 3)) / 2
    assert abs(found.conc[0] - exact).max() < (0.03 if scheme == "tvd" else 0.1)
    assert abs(found.balance_error) < (1e-4 if scheme == "tvd" else 3)


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
@pytest.mark.parametrize(("isotherm", "shape", "sorbed_at_4"), [("freundlich", 0.5, 3 * 2), ("langmuir", 1.0, 3 * 0.8)])
def test_a_favourable_isotherm_makes_a_sharp_front_at_the_speed_of_its_chord(
    scheme, isotherm, shape, sorbed_at_4, tmp_path
):
    found = carry(
        column(tmp_path, conc=4.0),
        2.0,
        scheme=scheme,
        duration=200.0,
        isotherm=isotherm,
        sorbed=3.0,
        isotherm_constant=shape,
    )
    c, front = found.conc.ravel(), 200 / (1 + sorbed_at_4 / 4)
    assert np.interp(-2, -c, np.arange(200) + 0.5) == pytest.approx(front, abs=1)
    assert np.count_nonzero((c > 0.4) & (c < 3.6)) < (4 if scheme == "tvd" else 14)
    assert found.first_arrival.ravel()[40] == pytest.approx(200 * 40.5 / front, abs=2)
    assert abs(found.balance_error) < 1e-4


def test_flushing_a_langmuir_isotherm_makes_a_fan(tmp_path):
    """Each concentration moves at 1 / (1 + 3 / (1 + c)²)."""
    c = carry(
        column(tmp_path, 400), duration=150.0, isotherm="langmuir", sorbed=3.0, isotherm_constant=1.0, initial=4.0
    ).conc.ravel()
    x = np.arange(400) / 2 + 0.25
    fan = (x > 45) & (x < 120)
    assert c[fan] == pytest.approx(np.sqrt(3 / (150 / x[fan] - 1)) - 1, abs=0.03)


def test_a_steady_plume_and_ages_come_in_one_solve(tmp_path):
    found = carry(column(tmp_path), scheme="exponential", dispersivity=5.0, decay=0.01, sources=source(0, 1))
    assert found.conc.ravel()[:150] == pytest.approx(np.exp(np.arange(150) * (1 - math.sqrt(1.2)) / 10), abs=2e-3)
    assert abs(found.balance_error) < 1e-4
    outlet = Boundary("fixed_heads", [(0, 0, 49)], 20.0)
    fed = solved(
        Model(Grid(1, 50, 10.0, 10.0), 100.0, 10.0, 0.0, recharge=1e-3, unconfined=False, boundaries=[outlet]), tmp_path
    )
    assert carry(fed, scheme="exponential", production=1.0).conc.ravel()[:-1] == pytest.approx(
        0.25 * 10 / 1e-3, rel=1e-4
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pulse_of_mass_is_all_recovered_downstream(scheme, tmp_path):
    pulse = Series("pulse", [0, 10, 23.7], [0, 2, 0])
    found = carry(
        column(tmp_path, 100),
        scheme=scheme,
        duration=600.0,
        dispersivity=2.0,
        sources=source(10, 3, False, 0),
        series=(pulse,),
    )
    masses = {one.term: one for one in found.feature_budget()}
    assert masses["sources"].inflow == pytest.approx(6 * 13.7)
    assert masses["fixed_heads"].outflow == pytest.approx(6 * 13.7, rel=0.03 if scheme == "moc" else 1e-5)


def central_differences(c, u, v, cell, days, along, across, steps=4000):
    """Scheidegger's tensor written out plainly, from the pore velocities on the inner faces."""

    def at_cells(faces):
        return (faces[:, 1:] + faces[:, :-1]) / 2

    def net_outflow(c, own, other):
        other = at_cells(at_cells(np.pad(other, ((1, 1), (0, 0))).T).T)
        speed, sideways = np.hypot(own, other), at_cells(np.gradient(c, cell, axis=0))
        flux = own * at_cells(c) - (across * speed + (along - across) * own**2 / speed) * np.diff(c) / cell
        return np.diff(np.pad(flux - (along - across) * own * other / speed * sideways, ((0, 0), (1, 1)))) / cell

    for _ in range(steps):
        c = c - days / steps * (net_outflow(c, u, v) + net_outflow(c.T, v.T, u.T).T)
    return c


def test_dispersion_follows_winding_flow_and_its_mirror_image(tmp_path):
    field = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(60, 60)), 5)
    k, start = 10 * np.exp(field / field.std()), np.zeros((60, 60))
    start[20:40, 8:14] = 1.0
    edges = [Boundary("fixed_heads", [(0, row, at) for row in range(60) for at in (0, 59)], [20.0, 10.0] * 60)]
    plumes = []
    for way in (1, -1):
        model = Model(Grid(60, 60, 30.0, 30.0), k[::way], 0.0, -20.0, unconfined=False, boundaries=edges)
        spreading = {"dispersivity": 60.0, "dispersivity_t": 6.0, "initial": start[None, ::way]}
        plumes.append(carry(solved(model, tmp_path), duration=1500.0, **spreading).conc.reshape(60, 60)[::way])
    head, k = solve_flow(model).head.reshape(60, 60)[::-1], k / 0.25
    u, v = (-np.diff(h) / 15 / (1 / c[:, 1:] + 1 / c[:, :-1]) for h, c in ((head, k), (head.T, k.T)))
    expected = central_differences(start, u, v.T, 30.0, 1500.0, 60.0, 6.0)
    assert abs(plumes[0] - expected).sum() < 0.03 * start.sum()
    assert abs(plumes[0] - plumes[1]).sum() < 1e-6 * start.sum()


def test_a_barrier_stops_dispersion_too(tmp_path):
    cells = [(0, i, j) for i in (0, 1) for j in (0, 49)]
    wall = Barriers([(0, 0, j) for j in range(50)], 1, 1e9)
    model = Model(
        Grid(2, 50, 2.0, 2.0),
        10.0,
        0.0,
        -5.0,
        unconfined=False,
        barriers=wall,
        boundaries=[Boundary("fixed_heads", cells, [3, 1, 3, 1])],
    )
    c = carry(solved(model, tmp_path), duration=100.0, dispersivity=5.0, dispersivity_t=1.0, sources=source(0, 1)).conc[
        0
    ]
    assert c[0, 10] > 0.9
    assert c[1].max() < 1e-6


def everywhere(model, conc):
    return dataclasses.replace(model, boundaries=[dataclasses.replace(one, conc=conc) for one in model.boundaries])


@pytest.mark.parametrize("seed", range(16))
def test_tvd_on_transient_drying_layers_conserves_mass_and_keeps_its_bounds(seed, tmp_path):
    model = everywhere(everything() if seed == 0 else random_model(seed, 12, transient=True, decades=3), 2.0)
    flow, rng = solved(model, tmp_path), np.random.default_rng(seed)
    cell = model.grid.cell_width
    common = {
        "duration": model.schedule.duration / (10 if seed == 9 else 1),  # Its water crosses cells in minutes.
        "dispersivity": cell,
        "dispersivity_t": cell / 10,
        "dispersivity_v": 0.1,
        "sorbed": seed % 3,
    }
    uniform = carry(flow, initial=2.0, recharge_conc=2.0, **common)
    assert np.nanmax(abs(uniform.conc - 2)) < 1e-9
    isotherm = ("linear", "langmuir", "freundlich")[seed % 4 % 3]
    patchy = carry(
        flow,
        initial=5.0 * (rng.random(model.shape) < 0.2),
        decay=seed % 2 / model.schedule.duration,
        isotherm=isotherm,
        isotherm_constant=0.7,
        **common,
    )
    assert abs(patchy.balance_error) < 1e-4
    assert np.nanmin(patchy.conc) >= 0
    assert np.nanmax(patchy.peak) <= 5 + 1e-9


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_the_other_schemes_run_on_a_model_with_every_feature(scheme, tmp_path):
    flow = solved(everywhere(everything(), 2.0), tmp_path)
    common = {"scheme": scheme, "duration": 100.0, "dispersivity": 50.0, "dispersivity_t": 5.0, "dispersivity_v": 0.1}
    assert np.nanmax(abs(carry(flow, initial=2.0, recharge_conc=2.0, **common).conc - 2)) < 1e-6
    found, reference = (
        carry(flow, recharge_conc=5.0, **common),
        carry(flow, recharge_conc=5.0, **{**common, "scheme": "tvd"}),
    )
    assert found.stored[-1] == pytest.approx(reference.stored[-1], rel=0.1)
    assert abs(found.balance_error) < (10 if scheme == "moc" else 1e-4)


def test_a_long_run_says_so_before_it_starts(tmp_path):
    def stop(text):
        raise InterruptedError(text)

    flow = column(tmp_path)
    run_transport(flow, TransportProblem(duration=100.0, diffusion=1.0), on_delay=stop)
    with pytest.raises(InterruptedError, match=r"minutes to hours.*'exponential'"):
        run_transport(flow, TransportProblem(duration=1e4, diffusion=2e4), on_delay=stop)


def test_runs_that_cannot_be_done_say_why(tmp_path):
    with pytest.raises(InputError, match="past the end of the transient flow model at 100 d"):
        carry(solved(everything(), tmp_path), duration=101.0)
    with pytest.raises(InputError, match=r"steps of .* cells at \(x"):
        carry(column(tmp_path), duration=1e4, diffusion=1e7)
