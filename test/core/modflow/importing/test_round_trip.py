"""Export followed by import gives the same heads."""

import dataclasses

import numpy as np
import pytest
from imported_models import solved, two_aquifers, valley
from random_models import everything, random_model, with_drawn_features
from random_sites import Cut, random_site

from phreatic.core import Schedule, Units, export_modflow6, solve_flow
from phreatic.core.modflow.importing.read import import_modflow

pytest.importorskip("flopy")

MODELS = {
    **{f"steady {seed}": lambda seed=seed: random_model(seed, 8) for seed in range(4)},
    **{f"transient {seed}": lambda seed=seed: random_model(seed, 8, transient=True) for seed in range(4, 7)},
    **{
        f"drawn {seed}": lambda seed=seed: with_drawn_features(random_model(seed, 8, seed > 8, decades=1), seed)
        for seed in range(7, 11)
    },
    "confined": lambda: random_model(11, 8, unconfined=False),
    "site": lambda: random_site(0, Cut(100.0, sublayers=2))[0],
    "turned site": lambda: random_site(1, Cut(100.0, turn=30.0), schedule=Schedule(50.0, 2))[0],
    "everything": everything,
    "feet and seconds": lambda: dataclasses.replace(everything(), units=Units("ft", "seconds"), initial_head=24.0),
    "centimetres and minutes": lambda: dataclasses.replace(two_aquifers(), units=Units("cm", "minutes")),
    "periods": lambda: valley([(10.0, 2, False), (1.0, 1, True), (5.0, 1, False)], [100.0, 500.0, 0.0], [20, 18, 21]),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_heads_come_back(name, tmp_path):
    run = solved(MODELS[name](), tmp_path)
    export_modflow6(run, tmp_path / "modflow")
    back = import_modflow(tmp_path / "modflow" / "mfsim.nam").model
    assert back.units == run.model.units
    np.testing.assert_allclose(back.grid.centres * back.grid.map_unit, run.model.grid.centres, atol=1e-6)
    np.testing.assert_allclose(solve_flow(back).head, run.flow.head, rtol=0, atol=1e-3)
