"""The export, run in MODFLOW 6 where `mf6` is on the PATH."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from random_models import everything

from phreatic.core import (
    Barriers,
    Boundary,
    Grid,
    InputError,
    Model,
    Schedule,
    Units,
    export_modflow6,
    read_model,
    solve_flow,
)


def export(model, folder):
    flow = solve_flow(model, path=folder / "model.phreatic")
    export_modflow6(read_model(folder / "model.phreatic"), folder)
    return flow


def final_heads(folder, shape):
    record = np.dtype([("header", "V52"), ("head", "<f8", shape[1:])])
    return np.fromfile(folder / "model.hds", record)["head"][-shape[0] :]


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not installed")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"schedule": None},
        {"initial_head": 24.0},
        {"unconfined": False},
        {"units": Units("ft", "seconds")},
        {"anisotropy": 0.3, "anisotropy_angle": 90.0},
        {"anisotropy": 0.3, "anisotropy_angle": 35.0, "barriers": None, "top": 30.0, "bottom": [18.0, 14.0, 0.0]},
        {"schedule": Schedule(3000.0, 12, 1.5), "recharge": 0.0},
    ],
    ids=lambda changes: "-".join(changes) or "plain",
)
def test_modflow_gives_the_same_heads(changes, tmp_path):
    model = dataclasses.replace(everything(), **changes)
    flow = export(model, tmp_path)
    done = subprocess.run(["mf6"], cwd=tmp_path, capture_output=True, text=True)
    assert "Normal termination" in done.stdout, done.stdout[-1500:]
    heads = final_heads(tmp_path, model.shape) * (0.3048 if model.units.length == "ft" else 1)
    assert np.nanmax(abs(heads - flow.head)) < 0.01


def test_every_package_is_written_and_named(tmp_path):
    export(everything(), tmp_path)
    packages = [line.split() for line in (tmp_path / "model.nam").read_text().split("PACKAGES")[1].splitlines()[1:-1]]
    assert " ".join(sorted({kind[:-1] for kind, *_ in packages})) == "CHD DIS DRN EVT GHB HFB IC NPF OC RCH RIV STO WEL"
    assert all((tmp_path / name).exists() for _, name, _ in packages)
    assert "Poco_1" in (tmp_path / "wells.wel").read_text()


def test_a_barrier_between_layers_is_refused(tmp_path):
    with pytest.raises(InputError, match="between layers"):
        export(dataclasses.replace(everything(), barriers=Barriers([(0, 5, 5)], 0, 10.0)), tmp_path)


@pytest.mark.parametrize("schedule", [None, Schedule(100.0, 4), Schedule(100.0, 4, crank_nicolson=True)])
@pytest.mark.parametrize("term", ["recharge", "inflows", "wells"])
@pytest.mark.parametrize("dries", [False, True])
def test_cut_back_outflows_are_told_whatever_language_the_run_was_in(tmp_path, schedule, term, dries):
    rate = 500.0 if dries else 0.01
    boundaries = [Boundary("fixed_heads", [(0, 0, 0)], 5.0)]
    if term != "recharge":
        boundaries.append(Boundary(term, [(0, 0, 9)], rate if term == "wells" else -rate))
    recharge = -rate / 1000 if term == "recharge" else 0.0
    model = Model(Grid(1, 10, 10.0, 10.0), 1.0, 10.0, 0.0, recharge=recharge, boundaries=boundaries, schedule=schedule)
    flow = solve_flow(model, path=tmp_path / "model.phreatic")
    assert any("cut back" in text for text in flow.warnings) == dries
    solved = dataclasses.replace(read_model(tmp_path / "model.phreatic"), flow=dataclasses.replace(flow, warnings=()))
    written = export_modflow6(solved, tmp_path)
    assert any("cut back" in text for text in written.warnings) == (dries and term != "wells")


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_stopped_or_failed_export_leaves_the_folder_as_it_was(tmp_path):
    solve_flow(everything(), path=tmp_path / "model.phreatic")
    solved, folder = read_model(tmp_path / "model.phreatic"), tmp_path / "new" / "modflow"

    def stop(share):
        if list(folder.rglob("*.dis")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export_modflow6(solved, folder, stop)
    assert not folder.parent.exists()

    assert set(export_modflow6(solved, folder).files) == set(folder.iterdir())
    (folder / "grid.dis").write_text("an earlier export")
    (folder / "model.nam").unlink()
    (folder / "time.tdis").unlink()
    (folder / "time.tdis").mkdir()
    before = contents(folder)
    with pytest.raises(OSError, match="tdis"):
        export_modflow6(solved, folder)
    assert contents(folder) == before
