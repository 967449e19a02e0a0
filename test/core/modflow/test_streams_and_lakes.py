"""SFR, LAK and MVR, run in MODFLOW 6 where `mf6` is on the PATH."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from routed_models import random_routed, valley

from phreatic.core import Grid, Schedule, Units, export_modflow6, read_model, solve_flow
from phreatic.core.flow._replay import Replay
from phreatic.core.model.units import FLOW, LENGTH

GRADED = Grid(10, 14, 1, 1, 1000, 2000, angle=30, column_widths=50 * 1.05 ** np.arange(14), row_heights=[50, 70] * 5)


def last_values(path, count):
    return np.fromfile(path, [("header", "V52"), ("values", "<f8", (count,))])["values"]


def outflows(path, count):
    """What leaves each reach in the last step, from SFR's budget."""
    found = {}
    with path.open("rb") as file:
        while len(head := np.fromfile(file, "<i4,<i4,S16,V104,<i4", 1)):
            columns = head[0][4]
            file.read(16 * (columns - 1))
            rows = np.fromfile(file, f"<i4,<i4,({columns},)<f8", np.fromfile(file, "<i4", 1)[0])
            flows = np.maximum(-rows["f2"][:, 0], 0.0)
            found[head[0][2].strip()] = np.bincount(rows["f0"] - 1, flows, count)
    return sum(found.get(term, 0.0) for term in (b"FLOW-JA-FACE", b"EXT-OUTFLOW", b"TO-MVR"))


def differences(model, folder):
    """The largest in heads, streams' stages and lakes' stages, in metres, and in streamflow over the greatest."""
    solved = read_model(folder / "model.phreatic")
    state = Replay(solved).state(len(solved.times) - 1)
    nodes, reaches, metres = (
        state.surface_water.nodes,
        len(model._surface_water.reaches.length),
        LENGTH.factor(model.units),
    )
    heads = last_values(folder / "model.hds", model.top.size)[-model.shape[0] :].reshape(model.shape) * metres
    wet = solved.flow.head == state.head.reshape(model.shape)
    found = {"heads": abs(heads - solved.flow.head)[wet].max()}
    if reaches:
        count = np.fromfile(folder / "streams.stage", "<i4", 11)[10]
        flows = outflows(folder / "streams.cbc", count)[:reaches] * FLOW.factor(model.units)
        found["flows"] = abs(flows - nodes.outflow[:reaches]).max() / max(nodes.outflow.max(), 1.0)
        stages = last_values(folder / "streams.stage", count)[-1, :reaches] * metres
        found["streams"] = abs(stages - nodes.stage[:reaches])[stages > -1e20].max(initial=0.0)
    if lakes := len(nodes.stage) - reaches:
        stages = last_values(folder / "lakes.stage", lakes) * metres
        ours = solved.flow._lake_stages[-len(stages) :]
        found["lakes"] = abs(
            np.where(stages > -1e20, stages, Replay(solved).builder.waterways.nodes.lowest) - ours
        ).max()
    return found


def export(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return export_modflow6(read_model(folder / "model.phreatic"), folder)


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not installed")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"schedule": None},
        {"initial_head": 20.0},
        {"unconfined": False},
        {"units": Units("ft", "seconds")},
        {"units": Units("ft", "seconds"), "schedule": None},
        {"grid": GRADED, "schedule": Schedule(400.0, 5, start="mean")},
        {"top": 19.0, "surface_leakance": 0.0},
    ],
    ids=lambda changes: "-".join(changes) or "plain",
)
def test_modflow_gives_the_same_heads_flows_and_stages(changes, tmp_path):
    model = dataclasses.replace(valley(), **changes)
    warnings = export(model, tmp_path).warnings
    assert ["lake_beds.wel" in text for text in warnings] == [True] * ("top" in changes)
    done = subprocess.run(["mf6"], cwd=tmp_path, capture_output=True, text=True)
    assert "Normal termination" in done.stdout, done.stdout[-500:]
    found = differences(model, tmp_path)
    assert max(found.values()) < 1e-3, found


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not installed")
@pytest.mark.parametrize(("seed", "decades"), [(1, 1), (13, 1), (42, None)])
def test_modflow_agrees_on_lakes_that_are_shallow_or_pumped_dry(seed, decades, tmp_path):
    model = random_routed(seed, size=12, transient=seed % 2 == 1, decades=decades)
    export(model, tmp_path)
    assert "Normal termination" in subprocess.run(["mf6"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert max(differences(model, tmp_path).values()) < 1e-3


def test_a_bed_below_its_cell_is_raised_with_a_warning(tmp_path):
    model = dataclasses.replace(valley(), bottom=[18.5, 0.0], schedule=None)
    assert any("the bed was raised" in text for text in export(model, tmp_path).warnings)
