"""Export followed by import gives the same heads."""

import dataclasses

import numpy as np
import pytest
from imported_models import solved, two_aquifers, valley
from random_models import everything, random_model, with_drawn_features
from random_sites import Cut, random_site

from phreatic.core import (
    Barriers,
    Boundary,
    GeneralHead,
    Grid,
    InputError,
    Lake,
    Model,
    Schedule,
    Shape,
    Stream,
    Units,
    Well,
    add_features,
    check_grid,
    export_modflow6,
    solve_flow,
)
from phreatic.core.checking.grids import halved
from phreatic.core.model.areal_cells import mean_rates
from phreatic.core.model.formulation import Formulation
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


def test_what_modflow_6_has_no_package_for_comes_back_too(tmp_path):
    """Barriers between layers, levels below a cell's bottom, and recharge in two cells of a column."""
    model = two_aquifers(
        kv=1.0,
        barriers=Barriers([(0, 2, 2), (0, 3, 3), (1, 3, 3), (2, 3, 4)], [0, 0, 0, 2], [1e3, 1e9, 50.0, 20.0]),
        _recharge_cells=Boundary("inflows", [(0, 1, 1), (2, 1, 1)], [40.0, 60.0]),
        _formulation=Formulation(keeps_low_levels=True),
    )
    low = [Boundary("drains", [(0, 5, 5)], 9.0, 3.0), Boundary("rivers", [(0, 1, 6)], 20.0, 5.0, 21.0)]
    recharge = mean_rates(model._recharge_cells, model.grid)
    run = solved(dataclasses.replace(model, boundaries=[model.boundaries[0], *low], recharge=recharge), tmp_path)
    written = export_modflow6(run, tmp_path / "modflow")
    assert "layers of their own: 2, 3, 4." in "".join(written.notes)
    assert "low_levels.wel" in "".join(written.warnings)
    back = solve_flow(import_modflow(tmp_path / "modflow" / "mfsim.nam").model)
    np.testing.assert_allclose(back.head[::2], run.flow.head, rtol=0, atol=1e-5)
    finer = solve_flow(halved(run.model)).budget
    assert finer.inflow[0, finer.terms.index("recharge")] == pytest.approx(100.0)


def test_imported_streams_and_lakes_move_to_a_finer_grid_and_take_new_wells(tmp_path):
    """K is so high that the cells do not matter."""
    shore = Shape.polygon([(300, -100), (500, -100), (500, -300), (300, -300)])
    bed = {"width": 2, "bed_k": 0.5, "bed_thickness": 1}
    features = [
        Stream("In", Shape.line([(0, -150), (300, -150)]), bed_top=13, bed_top_end=12, inflow=3000, **bed),
        Lake("Pond", shore, bed_top=9, bed_k=0.01, bed_thickness=1, outlet_level=11.5, outlet_width=1),
        Stream("Out", Shape.line([(500, -250), (800, -250)]), bed_top=11, bed_top_end=10, **bed),
        GeneralHead("Sea", Shape.line([(750, 0), (750, -400)]), 9.5, 5.0),
    ]
    drawn = add_features(Model(Grid(4, 8, 100.0, 100.0), 1e5, 20.0, 0.0), features)
    export_modflow6(solved(drawn, tmp_path), tmp_path / "modflow")
    back = import_modflow(tmp_path / "modflow" / "mfsim.nam").model
    back = add_features(back, [Well("New", Shape.point(130, -330), 200.0)])
    check = check_grid(solved(back, tmp_path), tmp_path / "finer.phreatic")
    assert check.largest < 2e-3
    assert "set in its own files" in check.notes[-1]
    assert [one.finer_stage for one in check.lakes] == pytest.approx([one.stage for one in check.lakes], abs=1e-3)
    assert [one.finer_outflow for one in check.streams] == pytest.approx([one.outflow for one in check.streams], 1e-3)
    with pytest.raises(InputError, match="imported model"):
        add_features(back, features[:1])
