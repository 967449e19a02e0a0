"""The equations of the programs that models are imported from, against closed forms."""

import dataclasses

import numpy as np
import pytest
from imported_models import solved

from phreatic import core
from phreatic.core import Barriers, Boundary, Grid, Model, Schedule, solve_flow
from phreatic.core.flow._newton import Newton
from phreatic.core.flow._replay import Replay
from phreatic.core.flow._simulation import Simulation
from phreatic.core.flow._wet_faces import Easing
from phreatic.core.model.formulation import Formulation
from phreatic.core.model.grid import with_sizes
from phreatic.core.model.time import StressPeriod

STANDARD = Formulation("standard")


def fixed(heads):
    return Boundary("fixed_heads", list(heads), list(heads.values()))


def imbalance(replay, step):
    replay.state(step)
    return abs(replay.equations.residual).sum() / replay.equations.throughflow()


@pytest.mark.parametrize("mean", ["arithmetic", "amt-lmk", "amt-hmk"])
def test_dupuit_is_exact_with_the_mean_thickness(mean):
    ends, x = fixed({(0, 0, 0): 12.0, (0, 0, 10): 2.0}), 50.0 * np.arange(11)
    formulation = Formulation("standard", (mean,))
    strip = Model(Grid(1, 11, 50.0, 50.0), 4.0, 30.0, 0.0, recharge=1e-3, boundaries=[ends], _formulation=formulation)
    expected = np.sqrt(144 - 140 * x / 500 + 1e-3 / 4 * x * (500 - x))
    assert solve_flow(strip).head.ravel() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("wall", [0.0, 40.0])
@pytest.mark.parametrize(
    ("wet_thickness", "mean", "transmissivity", "height"),
    [
        ("standard", "harmonic", 40 / (10 / 24 + 30 / 9), 6.5),
        ("standard", "arithmetic", 16.5, 6.5),
        ("standard", "logarithmic", 15 / np.log(24 / 9), 6.5),
        ("standard", "amt-lmk", 6.5 * 7 / np.log(4.5), 6.5),
        ("standard", "amt-hmk", 6.5 * 40 / (10 / 2 + 30 / 9), 6.5),
        ("nwt", "harmonic", 12 * 40 / (10 / 2 + 30 / 9), 12.0),
        ("nwt", "logarithmic", 12 * 7 / np.log(4.5), 12.0),
        ("newton", "logarithmic", 0.6 * 95 / np.log(135 / 40), 0.6 * 17.5),
    ],
)
def test_a_face_between_unequal_cells(wet_thickness, mean, transmissivity, height, wall):
    """Of 10 and 30 m, with K of 2 and 9, and with 12 and 1 m of water."""
    pair = Model(
        with_sizes(Grid(1, 1, 1, 1), [10, 30], [5]), [[2.0, 9.0]], 20.0, [[0.0, 5.0]],
        boundaries=[fixed({(0, 0, 0): 12.0, (0, 0, 1): 6.0})],
        barriers=Barriers([(0, 0, 0)], 2, wall) if wall else None, _formulation=Formulation(wet_thickness, (mean,)),
    )  # fmt: skip
    expected = 6 * 5 / (20 / transmissivity + wall / height)
    assert next(Simulation(pair).states()).faces[2][0] == pytest.approx(expected)


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize(
    ("vertical", "perched", "per_area"),
    [
        ("constant", False, 8 / (50 + 25)),
        ("variable", False, 8 / (20 + 25)),
        ("both_wet", False, 8 / (20 + 15)),
        ("constant", True, 4 / (50 + 25)),
        ("both_wet", True, 4 / (20 + 15)),
        ("dewatered", True, 4 / 20),
    ],
)
def test_flow_between_two_water_tables(vertical, perched, per_area, gap):
    heads = fixed({(0, 0, 0): 14.0, (1 + gap, 0, 0): 6.0})
    column = Model(
        Grid(1, 1, 10.0, 10.0), [0.1, *[1.0] * gap, 0.2], 20.0, [10.0, *[10.0] * gap, 0.0], boundaries=[heads],
        perched=perched, _formulation=Formulation("standard", vertical=vertical),
    )  # fmt: skip
    assert next(Simulation(column).states()).faces[0][0] == pytest.approx(100 * per_area, rel=3e-4)


def test_a_confined_cell_under_its_bottom_draws_on_a_water_table_by_that_bottom():
    column = Model(
        Grid(1, 1, 10.0, 10.0), [0.1, 0.2], 20.0, [10.0, 0.0], perched=True,
        boundaries=[fixed({(1, 0, 0): 6.0}), Boundary("wells", [(0, 0, 0)], 100 / 75)],
        _formulation=Formulation("standard", confined_cells=np.array([True, False]).reshape(2, 1, 1)),
    )  # fmt: skip
    assert solve_flow(column).head[0].item() == pytest.approx(9.0)


@pytest.mark.parametrize(
    ("formulation", "unconfined", "released"),
    [
        (Formulation(), True, 0.1 * 4 + 0.01 * (10 * 2 + 8 * 4)),
        (Formulation(ss_when_confined=True), True, 0.1 * 4 + 0.01 * 10 * 2),
        (Formulation("nwt"), True, 0.1 * 4 + 0.01 * 6 * 6),
        (Formulation(stores_as_unconfined=np.zeros((1, 1, 1), bool)), True, 0.01 * 10 * 6),
        (Formulation(confined_cells=np.ones((1, 1, 1), bool)), True, 0.01 * 10 * 6),
        (Formulation(stores_as_unconfined=np.ones((1, 1, 1), bool), ss_when_confined=True), False, 0.4 + 0.2),
    ],
)
def test_storage_as_the_head_falls_from_above_the_top(formulation, unconfined, released):
    tank = Model(
        Grid(1, 1, 10.0, 10.0), 1.0, 10.0, 0.0, ss=0.01, sy=0.1, initial_head=12.0, unconfined=unconfined,
        boundaries=[Boundary("wells", [(0, 0, 0)], 100 * released)], schedule=Schedule(1.0, 1),
        _formulation=formulation,
    )  # fmt: skip
    assert solve_flow(tank).head.item() == pytest.approx(6.0, abs=1e-5)


def two_layers(level, **settings):
    """Water stands at `level` in the lower layer, under an upper one whose base is at 10 m and which starts dry."""
    formulation = Formulation("standard", first_guess=np.full((2, 1, 5), 9.0), **settings)
    ends = fixed({(1, 0, 0): level, (1, 0, 4): level})
    return Model(
        Grid(1, 5, 10.0, 10.0), 5.0, 20.0, [10.0, 0.0], recharge=0.01, boundaries=[ends], _formulation=formulation
    )


@pytest.mark.parametrize(("threshold", "is_wet"), [(None, False), (-2.0, False), (-0.5, True)])
def test_a_dry_cell_passes_recharge_down_until_its_threshold_is_reached(threshold, is_wet, tmp_path):
    model = two_layers(11.0, wetting_threshold=threshold and np.full((2, 1, 5), threshold))
    run = solved(model, tmp_path)
    assert (np.isfinite(run.flow.head[0]) == is_wet).all()
    # As in MODFLOW, none reaches a fixed head.
    assert run.flow.boundary_flows["fixed_heads"].sum() == pytest.approx(-5.0 if is_wet else -3.0)
    assert is_wet or run.flow.head[1, 0, 2] == pytest.approx(11 + 0.01 * 20**2 / (2 * 50))
    assert imbalance(Replay(run), 0) < 1e-6


@pytest.mark.parametrize(
    ("level", "threshold", "warns"), [(9.0, -2.0, False), (11.0, -2.0, True), (11.0, -0.5, False), (11.0, None, False)]
)
def test_rewetting_is_doubted_where_a_cell_could_be_wet_or_dry(level, threshold, warns):
    flow = solve_flow(two_layers(level, wetting_threshold=threshold and np.full((2, 1, 5), threshold)))
    assert any("With rewetting" in text for text in flow.warnings) == warns


def test_evapotranspiration_takes_the_head_under_a_dry_cell():
    model = dataclasses.replace(two_layers(9.0), recharge=0.0, kv=1e-2, et_rate=1e-3, et_surface=12.0, et_depth=6.0)
    flow = solve_flow(model)
    taken = flow.budget.outflow[0, flow.budget.terms.index("evapotranspiration")]
    assert taken == pytest.approx(0.1 * (flow.head[1, 0, 1:4] - 6).sum() / 6)


def test_a_well_pumps_on_in_the_last_water_of_its_cell():
    column = Model(
        Grid(1, 1, 10.0, 10.0), 1.0, 20.0, [10.0, 0.0], ss=0.0, sy=0.1, initial_head=10.1, schedule=Schedule(1.0, 1),
        boundaries=[fixed({(1, 0, 0): 10.1}), Boundary("wells", [(0, 0, 0)], 1.0)],
        _formulation=Formulation("standard", cutback=None),
    )  # fmt: skip
    assert solve_flow(column).head[0].item() == pytest.approx(10.05)


def test_water_that_dry_cells_dam_does_not_rise_without_bound():
    """The second cell drains into the layer below, and so stays dry however little reaches it."""
    strip = Model(
        Grid(1, 2, 10.0, 10.0), [[[1.0, 1.0]], [[np.nan, 1.0]]], 20.0, [10.0, 0.0], recharge=[[1e-3, 0.0]],
        boundaries=[fixed({(1, 0, 1): 5.0})],
        _formulation=Formulation("standard", confined_cells=np.arange(4).reshape(2, 1, 2) == 0),
    )  # fmt: skip
    flow = solve_flow(strip)
    assert 5 < flow.head[0, 0, 0] < 20 and any("gave no solution" in text for text in flow.warnings)


def test_recharge_that_stays_in_its_cell_is_lost_when_that_is_dry():
    flow = solve_flow(two_layers(9.0, fixed_cell_terms=("recharge",)))
    assert flow.head[1].ravel() == pytest.approx(9.0)


@pytest.mark.parametrize("scheme", ["upwind", "tvd"])
def test_a_plume_keeps_its_mass_in_cells_that_are_taken_out(scheme, tmp_path):
    model = dataclasses.replace(two_layers(9.0), initial_head=11.0, sy=0.1, schedule=Schedule(20.0, 4))
    run = solved(model, tmp_path)
    plume = core.solve_transport(run, core.Solute(recharge_conc=1.0), scheme=scheme)
    assert np.isnan(run.flow.head[0]).all() and abs(plume.balance_error) < 1e-4


def pumped_strip(*rates):
    """Over one face the harmonic mean brings at most (6 - 4 √2) K h², or 34.3 m³/d."""
    series = core.Series("rate", 10.0 * np.arange(len(rates)), rates)
    return Model(
        Grid(1, 2, 10.0, 10.0), 1.0, 20.0, 0.0, series=[series], _formulation=STANDARD,
        boundaries=[fixed({(0, 0, 0): 10.0}), Boundary("wells", [(0, 0, 1)], 0.0, series=0, names=["Deep"])],
        schedule=Schedule(10.0 * len(rates), len(rates), _periods=(StressPeriod(10.0, 1, 1.0, True),) * len(rates)),
    )  # fmt: skip


def test_a_well_that_dries_its_cell_stops_for_good(tmp_path):
    run = solved(pumped_strip(34.0, 35.0, 5.0), tmp_path)
    wells, replay = run.flow.budget.terms.index("wells"), Replay(run)
    assert run.flow.budget.outflow[:, wells] == pytest.approx([34.0, 0.0, 0.0])
    assert replay.state(1).head[1] == pytest.approx(np.roots([20, -166, 340]).max(), abs=1e-3)
    assert not replay.state(3).flows["wells"].any() and np.isnan(run.flow.head[0, 0, 1])
    assert any("stop where their cells are dry: 'Deep'" in text for text in run.flow.warnings)


@pytest.mark.parametrize(("start", "warns"), [(40.0, True), (10.0, False)])
def test_a_run_warns_where_modflow_would_dry_cells_by_overshooting(start, warns):
    """From full cells, the first iteration's mound stays under the step in the bottom."""
    formulation = Formulation("standard", first_guess=np.full((1, 1, 6), start))
    strip = Model(
        Grid(1, 6, 100.0, 100.0), 1.0, 40.0, [[[0, 0, 0, 0, 7.5, 7.5]]], recharge=3e-4,
        boundaries=[fixed({(0, 0, 0): 4.0})], _formulation=formulation,
    )  # fmt: skip
    flow = solve_flow(strip)
    assert np.isfinite(flow.head).all()
    assert any("more than one solution" in text and "2 cells" in text for text in flow.warnings) == warns


@pytest.mark.parametrize(("days", "dries"), [(10.0, True), (3.0, False)])
def test_a_transient_step_dries_the_cells_that_its_first_iteration_does(days, dries):
    """With the conductance of 8/3 m²/d that it starts with, the head falls under 5 m in a step of 5 days or more."""
    pair = Model(
        Grid(1, 2, 10.0, 10.0), 1.0, 20.0, [[[0.0, 5.0]]], ss=0.0, sy=0.1, initial_head=9.0,
        boundaries=[fixed({(0, 0, 0): 2.0})], schedule=Schedule(days, 1), _formulation=STANDARD,
    )  # fmt: skip
    flow = solve_flow(pair)
    assert np.isnan(flow.head[0, 0, 1]) == dries == any("more than one solution" in text for text in flow.warnings)
    assert abs(flow.balance_error) < 1e-4


def test_a_run_warns_of_a_dry_cell_under_a_wet_one():
    column = Model(
        Grid(1, 1, 10.0, 10.0), [1e-3, 1.0, 1.0], 30.0, [20.0, 10.0, 0.0], perched=True, _formulation=STANDARD,
        boundaries=[fixed({(0, 0, 0): 25.0, (2, 0, 0): 5.0}), Boundary("wells", [(1, 0, 0)], 500.0)],
    )  # fmt: skip
    assert any("dry cells under wet ones (1 cell" in text for text in solve_flow(column).warnings)


def rough(seed, formulation, **settings):
    random, shape = np.random.default_rng(seed), (3, 8, 9)
    bottom = np.array([20.0, 10.0, -10.0])[:, None, None] + random.uniform(-3, 3, shape)
    wells = Boundary("wells", [(1, 3, 5), (2, 6, 7)], [60.0, 150.0])
    return Model(
        Grid(8, 9, 80.0, 60.0), 5 * np.exp(random.normal(size=shape)), 35.0, bottom, kv=10 ** random.uniform(-3, 0),
        recharge=6e-4, boundaries=[fixed({(2, row, 0): random.uniform(12, 22) for row in range(8)}), wells],
        _formulation=formulation, **settings,
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(8))
def test_rough_models_balance_and_are_replayed(seed, tmp_path):
    formulation = Formulation(
        "standard", (("harmonic", "logarithmic", "amt-hmk")[seed % 3],) * 3,
        vertical=("constant", "variable", "both_wet", "dewatered")[seed % 4],
        wetting_threshold=np.full((3, 8, 9), 0.5) if seed > 3 else None,
    )  # fmt: skip
    run = solved(rough(seed, formulation, perched=seed % 2 == 1), tmp_path)
    assert abs(run.flow.balance_error) < 1e-4 and imbalance(Replay(run), 0) < 2e-6


@pytest.mark.parametrize(
    ("easing", "said"), [(Easing.FRINGE, "a little open"), (Easing.UPSTREAM, "upstream weighting")]
)
def test_eased_faces_are_owned_up_to_and_replayed(easing, said, tmp_path, monkeypatch):
    solve = Newton.solve
    monkeypatch.setattr(Newton, "solve", lambda self, *a: self.equations.wet_faces.easing >= easing and solve(self, *a))
    run = solved(rough(0, STANDARD), tmp_path)
    assert any(said in text for text in run.flow.warnings) and imbalance(Replay(run), 0) < 2e-6


def test_a_steady_period_starts_afresh_if_the_last_heads_lead_nowhere(monkeypatch):
    model, solve = dataclasses.replace(pumped_strip(10.0, 20.0), _formulation=Formulation()), Newton.solve
    monkeypatch.setattr(Newton, "solve", lambda self, head, *more: head[1] == 20.0 and solve(self, head, *more))
    assert solve_flow(model).head[0, 0, 1] == pytest.approx(8.0)


def test_the_export_has_the_options_and_says_what_it_cannot_express(tmp_path):
    model = two_layers(11.0, wetting_threshold=np.full((2, 1, 5), -0.5), vertical="dewatered", ss_when_confined=True)
    model = dataclasses.replace(model, perched=True, schedule=Schedule(1.0, 1), barriers=Barriers([(0, 0, 1)], 2, 8.0))
    export = core.export_modflow6(solved(model, tmp_path), tmp_path / "out")
    text = "".join(file.read_text() for file in export.files)
    assert all(word in text for word in ("VARIABLECV DEWATERED", "PERCHED", "REWET", "WETDRY", "SS_CONFINED_ONLY"))
    assert "NEWTON" not in text and "FIXED_CELL" not in text and "1 1 2 1 1 3 0.125" in text
    assert any("corrects the vertical flow otherwise" in warning for warning in export.warnings)


def test_saltwater_says_that_it_keeps_to_newton(tmp_path):
    run = solved(two_layers(9.0), tmp_path)
    assert any(
        "not by the imported model's own" in text
        for text in core.solve_saltwater(run, core.Solute(initial_conc=1.0), 1.0).warnings
    )
