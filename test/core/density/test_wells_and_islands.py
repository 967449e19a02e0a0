"""Upconing, and an island's lens in layers, against the sharp interface of Dupuit, Ghyben and Herzberg."""

import numpy as np
import pytest

from phreatic.core import Boundary, Grid, Model, Solute, read_model, solve_flow, solve_saltwater


def solved(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return read_model(folder / "model.phreatic")


def test_salt_rises_under_a_well_as_far_as_its_drawdown_says_however_long_the_run(tmp_path):
    """Round a well in a confined aquifer, the fresh water's thickness obeys b² = b₀² - Q ln(R / r) / (π K Δ)."""
    radius, salty = 25 * np.hypot(*(np.indices((11, 11)) - 5)), np.arange(10) >= 7
    rim = np.argwhere(np.broadcast_to(radius > 115, (10, 11, 11)))
    levels = np.where(salty[rim[:, 0]], 21 / 1.025 - 21, 0.0)
    boundaries = [
        Boundary("fixed_heads", rim, levels, conc=35.0 * salty[rim[:, 0]]),
        Boundary("wells", [(0, 5, 5)], 100.0),
    ]
    model = Model(Grid(11, 11, 25.0, 25.0), 20.0, 0.0, -3.0 * np.arange(1, 11), unconfined=False, boundaries=boundaries)
    flow, salt, frames = solved(model, tmp_path), Solute(dispersivity=0.0, initial_conc=35.0 * salty), []
    short = solve_saltwater(flow, salt, 60.0)
    long = solve_saltwater(flow, salt, 1500.0, output_times=[60.0], on_output=lambda _, conc: frames.append(conc))
    rise, early, early_too = (3 * conc.sum(axis=0) / 35 - 9 for conc in (long.conc, short.conc, frames[0]))
    exact = 21 - np.sqrt(21**2 - 100 * np.log(125 / radius[5, 6:9]) / (np.pi * 0.5))
    assert rise[5, 6:9] == pytest.approx(exact, rel=0.15)
    assert early_too == pytest.approx(early, abs=0.03 * early.max())
    assert abs(long.balance_error) < 1e-4


def test_a_lens_is_cut_short_by_a_permeable_layer(tmp_path):
    """The integral of the fresh water's transmissivity over the head is R (L² - x²) / 2."""
    bottom = -1.5 * np.arange(1, 15)
    sea = Boundary("fixed_heads", [(layer, 0, 20) for layer in range(14)], 0.0, conc=35.0)
    k = np.where(bottom < -9, 50.0, 10.0)
    model = Model(Grid(1, 21, 20.0, 20.0), k, 0.0, bottom, recharge=6e-4, unconfined=False, boundaries=[sea])
    found = solve_saltwater(solved(model, tmp_path), Solute(dispersivity=0.01, initial_conc=35.0))
    depth = np.linspace(0, 21, 500)
    potential = 0.025 * (10 * depth**2 + 40 * np.maximum(depth - 9, 0) ** 2) / 2
    exact = np.interp(6e-4 * (410**2 - model.grid.x[:14] ** 2) / 2, potential, depth)
    assert -found.interface[0, :14] == pytest.approx(exact, abs=1.0)
