"""A plume depends on its site: not on the run's length, its output times, or how the site was cut up."""

import dataclasses

import numpy as np
import pytest
from scipy import special

from phreatic.core import (
    FixedHead,
    GeneralHead,
    Grid,
    Inflow,
    Layer,
    Model,
    ObservationPoint,
    PropertyZone,
    River,
    Series,
    Shape,
    Solute,
    Source,
    Well,
    build_aquifer,
    solve_transport,
)

SCHEMES = ("tvd", "moc", "upwind", "exponential")


def gravel(solve):
    """600 m long, with a pore velocity of 5 m/d."""
    aquifer = Model(Grid(1, 120, 5.0, 5.0), 200.0, 10.0, 0.0, porosity=0.2, unconfined=False)
    return solve(aquifer, Inflow("In", Shape.point(2, -2), 50.0), FixedHead("Out", Shape.point(598, -2), 20.0))


def ogata_banks(x, days, dispersivity):
    days = np.maximum(days, 1e-9)
    spread = 2 * np.sqrt(5 * dispersivity * days)
    late = (x + 5 * days) / spread
    return (special.erfc((x - 5 * days) / spread) + np.exp(x / dispersivity - late**2) * special.erfcx(late)) / 2


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_spill_has_one_peak_arrival_and_curve_in_a_short_run_and_a_long_one(solve, scheme):
    spill = Source("Spill", Shape.point(2, -2), conc=1.0, series=Series("spill", [0, 2], [100, 0]))
    solved, point = gravel(solve), ObservationPoint("P", Shape.point(302.5, -2.5))
    noise = 0.04 if scheme == "moc" else 0.02
    short, long = (
        solve_transport(solved, Solute([spill], 5.0), days, observations=[point], threshold=1.0, scheme=scheme)
        for days in (150.0, 600.0 if scheme == "moc" else 11000.0)
    )
    assert long.peak[..., 10:] == pytest.approx(short.peak[..., 10:], rel=noise)
    assert long.first_arrival[..., 10:100] == pytest.approx(short.first_arrival[..., 10:100], rel=0.02)
    curve = np.interp(short.times, long.times, long.breakthrough[0].values)
    assert curve == pytest.approx(short.breakthrough[0].values, abs=noise * curve.max())
    assert np.isclose(long.times[:, None], np.linspace(0, long.times[-1], 201)).any(axis=0).all()
    assert len(long.times) < 600 and (long.budget.times == long.times).all()
    exact = 100 * (ogata_banks(300.0, short.times, 5.0) - ogata_banks(300.0, short.times - 2, 5.0)).max()
    assert long.peak[0, 0, 60] == pytest.approx(exact, rel=0.2 if scheme == "upwind" else 0.05)


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_a_source_that_rises_and_falls_linearly_is_followed_within_a_long_run(solve, scheme):
    spill = Source("Spill", Shape.point(2, -2), conc=1.0, series=Series("spill", [0, 10, 20], [0, 100, 0], linear=True))
    short, long = (
        solve_transport(gravel(solve), Solute([spill], 5.0), days, scheme=scheme) for days in (150.0, 4000.0)
    )
    assert long.peak == pytest.approx(short.peak, rel=0.025)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_fixed_concentration_gives_off_what_the_closed_form_says(solve, scheme):
    """With decay it settles to exp(-x / length)."""
    solute = Solute([Source("S", Shape.point(2, -2), conc=1.0)], 5.0, half_life=2.5)
    rate = np.log(2) / 2.5
    length = 10 / (np.sqrt(1 + 4 * rate) - 1)
    found = solve_transport(gravel(solve), solute, 40.0, scheme=scheme).conc.ravel()
    assert found[1:].sum() == pytest.approx(np.exp(-5 * np.arange(1, 120) / length).sum(), rel=0.03)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_thin_layer_does_not_insulate_at_any_time(solve, scheme):
    thickness = np.array([1.0] * 4 + [0.001] * 2 + [1.0] * 26)
    aquifer = Model(Grid(1, 1, 10.0, 10.0), 1.0, 0.0, -np.cumsum(thickness), unconfined=False)
    solved, frames = solve(aquifer, FixedHead("Still", Shape.point(5, -5), 1.0, layer=0)), []
    solute = Solute([Source("Top", Shape.point(5, -5), conc=1.0, layer=0)], 0.0, diffusion=0.01)
    solve_transport(solved, solute, 2e4, scheme=scheme, output_times=[2000.0], on_output=lambda _, c: frames.append(c))
    depth = np.cumsum(thickness) - thickness / 2 - 0.5
    assert frames[0].ravel() == pytest.approx(special.erfc(depth / (2 * np.sqrt(20))), abs=0.01)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_dry_cells_delay_nothing(solve, scheme):
    """Recharge falls through ten dry layers into 2 m of water, which it renews in 500 days."""
    aquifer = Model(Grid(1, 1, 10.0, 10.0), 10.0, 22.0, np.arange(20.0, -1, -2), recharge=1e-3)
    solved = solve(aquifer, GeneralHead("Out", Shape.point(5, -5), 1.9999, conductance=1e4, layer=10))
    found = solve_transport(solved, Solute(dispersivity=1.0, recharge_conc=1.0), 1e5, threshold=0.5, scheme=scheme)
    assert found.first_arrival[-1, 0, 0] == pytest.approx(500 * np.log(2), rel=0.07)
    assert abs(found.balance_error) < (1 if scheme == "moc" else 1e-5)


@dataclasses.dataclass(frozen=True)
class Cut:
    slide: tuple = (0.0, 0.0)
    turn: float = 0.0
    mirror: bool = False
    layers: tuple = (8.0, 8.0)


def valley(solve, seed, cut):
    """A leak between a river and a gallery of wells, with a gravel channel between them."""
    rng, angle = np.random.default_rng(seed), np.radians(cut.turn)

    def near(*points):
        points = (np.array(points) + rng.uniform(-15, 15, np.shape(points))) * (-1 if cut.mirror else 1, 1)
        return points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]] + cut.slide

    k, channel = rng.uniform(8, 15), Shape.polygon(near((-300, 0), (300, -40), (300, 40), (-300, 90)))
    outline = Shape.polygon(near((-200, -150), (200, -150), (200, 150), (-200, 150)))
    aquifer = build_aquifer(
        Grid(44, 44, 12.5, 12.5, -275.0, 275.0), 16.0, [Layer(thickness=one, k=k, kv=k / 3) for one in cut.layers],
        [PropertyZone("Channel", channel, k=2 * k)], outline,
        recharge=3e-4,
    )  # fmt: skip
    river = River("River", Shape.line(near((-160, -110), (-160, 110))), stage=14.0, bed=11.0, conductance=5.0)
    gallery = Well("Gallery", Shape.line(near((130, -50), (140, 50))), 200.0)
    leak = Shape.polygon(near((-110, -50), (-50, -50), (-50, 20), (-110, 20)))
    source = Source("Leak", leak, mass_rate=1.0, layer="all", series=Series("leak", [0, 100], [200, 0]))
    return solve(aquifer, river, gallery), Solute([source], 15.0, 3.0, 0.3)


def pumped(solved, solute, days=2500.0, **more):
    plume = solve_transport(solved, solute, days, **more)
    assert abs(plume.balance_error) < 1e-4
    return np.interp(np.arange(0, 2500, 25), plume.times, plume.breakthrough[0].values)


@pytest.mark.parametrize("seed", range(2))
def test_what_a_gallery_pumps_does_not_depend_on_how_the_site_is_cut(solve, seed):
    site = valley(solve, seed, Cut())
    usual = pumped(*site)
    changes = [
        (Cut(mirror=True), 1e-4), (Cut(turn=90.0), 1e-4), (Cut(slide=(5.0, 8.0)), 0.06), (Cut(turn=33.0), 0.06),
        (Cut(layers=(4.0,) * 4), 0.04), (Cut(layers=(8.0, 0.005, 7.995)), 0.02), (Cut(layers=(0.01, 7.99, 8.0)), 0.01),
    ]  # fmt: skip
    for cut, within in changes:
        assert pumped(*valley(solve, seed, cut)) == pytest.approx(usual, abs=within * usual.max()), cut
    for more in ({"days": 40000.0}, {"output_times": [3.3, 417.0, 1234.5]}):
        assert pumped(*site, **more) == pytest.approx(usual, abs=0.015 * usual.max()), more


def test_a_steady_plume_is_steady_in_the_well_that_takes_it(solve):
    lake, well = FixedHead("Lake", Shape.line([(0, 0), (0, -100)]), 12.0), Well("W", Shape.point(185, -55), 100.0)
    solved = solve(Model(Grid(10, 20, 10.0, 10.0), 15.0, 20.0, 0.0), lake, well)
    plume = solve_transport(solved, Solute([Source("Tank", Shape.point(55, -55), mass_rate=50.0)], 1.0), 5000.0)
    assert plume.breakthrough[0].values[plume.times > 2000] == pytest.approx(0.5, rel=1e-4)
