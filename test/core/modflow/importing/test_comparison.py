"""The comparison with the heads that MODFLOW saved, in each form that they come in."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import Grid, ImportedModel, InputError, Model, Schedule, Snapshot, Units
from phreatic.core.model.time import StressPeriod, own_step_ends
from phreatic.core.modflow.importing.comparison import compare_heads

FOOT = 0.3048
# In single precision, the short steps all end when the long one does.
PERIODS = (StressPeriod(1e6, 1, 1.0, is_steady=True), StressPeriod(0.02, 2, 1.0, is_steady=False))
TIMES = own_step_ends(PERIODS)
STEPS = ((1, 1), (1, 2), (2, 2))
HEADS = 30.0 + np.arange(3 * 2 * 3 * 4).reshape(3, 2, 3, 4) / 8  # in feet, as (step, layer, row, column)
MODEL = Model(
    Grid(3, 4, 10.0, 10.0), 1.0, 50 * FOOT, np.array([28.0, 20.0, 0.0]) * FOOT, units=Units("ft"),
    schedule=Schedule(TIMES[-1], 3, _periods=PERIODS), layer_groups=(0, 0, 1), _confining_beds=(1,),
)  # fmt: skip
IMPORTED = ImportedModel(MODEL, "MODFLOW-2005", (), "", TIMES[1:], "", no_head_marks=(777.7,))


def records(heads, form="f8", steps=(0, 1, 2), layers=(0, 1), times=TIMES[1:], text="HEAD"):
    found = b""
    for step, layer in ((step, layer) for step in steps for layer in layers):
        values, time = heads[step, layer], times[step]
        header = (*STEPS[step], time, time, text.rjust(16), *values.shape[::-1], layer + 1)
        if form == "text":
            rows = ["".join(f"{value:13.5E}" for value in row) for row in values]
            found += "\n".join([" ".join(map(str, header)) + " (4E13.5)", *rows, ""]).encode()
        else:
            found += np.array(header, f"i4,i4,{form},{form},S16,i4,i4,i4").tobytes() + values.astype(form).tobytes()
    return found


def compared(content, tmp_path, ours=HEADS):
    (path := tmp_path / "heads").write_bytes(content)
    with_bed = np.insert(ours[[0, 0, 1, 2]], 1, 25.0, axis=1) * FOOT
    return compare_heads(IMPORTED, map(Snapshot, TIMES, with_bed), str(path))


@pytest.mark.parametrize("form", ["f4", "f8", "text"])
def test_every_saved_time_is_compared_in_every_form(form, tmp_path):
    same = compared(records(HEADS, form), tmp_path)
    assert same.verdict == "same" and same.largest < 1e-9 and len(same.times) == 3 and not same.warnings
    assert same.head_range == pytest.approx(np.ptp(HEADS) * FOOT)
    theirs = HEADS.copy()
    theirs[1, 1, 2, 0] += 1
    found = compared(records(theirs, form), tmp_path)
    assert (found.verdict, found.worst, found.worst_time) == ("differ_in_places", (1, 2, 0), TIMES[2])
    assert found.difference[1, 2, 0] == pytest.approx(-FOOT)
    cut = compared(records(HEADS, form)[:-4], tmp_path)
    assert cut.verdict == "same" and "cut off or damaged in layer 2" in cut.warnings[0]


@pytest.mark.parametrize(("shift", "verdict"), [(0.005, "same"), (0.05, "close"), (0.5, "differ")])
def test_the_verdict_goes_by_the_range_of_the_heads(shift, verdict, tmp_path):
    assert compared(records(HEADS + shift), tmp_path).verdict == verdict


@pytest.mark.parametrize("mark", [-1e30, 777.7, 27.0])
def test_a_cell_that_is_dry_in_one_program_counts_with_its_water_in_the_other(mark, tmp_path):
    ours, theirs = HEADS.copy(), HEADS.copy()
    ours[:, 0, 0, 0], theirs[:, 0, 0, 0] = np.nan, mark
    assert compared(records(theirs, "f4"), tmp_path, ours).verdict == "same"
    ours[0, 0, 0, 1], theirs[0, 0, 0, 2] = np.nan, mark
    found = compared(records(theirs, "f4"), tmp_path, ours)
    assert (found.only_ours, found.only_theirs) == (1, 1)
    assert found.difference[0, 0, 1:3] / FOOT == pytest.approx([-2.125, 2.25])


def test_what_was_not_saved_is_said_and_drawdowns_are_passed_over(tmp_path):
    found = compared(records(HEADS, steps=[1], layers=[1]) + records(0 * HEADS, text="DRAWDOWN"), tmp_path)
    assert found.verdict == "same" and np.isnan(found.difference[0]).all() and not found.only_ours
    assert "these layers: 1" in found.notes[0] and "1 of 3 steps" in found.notes[1] and "end at" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (records(HEADS[..., :3]), "another grid"),
        (records(HEADS, times=[1.0, 2.0, 3.0]), "another run"),
        (records(HEADS, text="CONCENTRATION"), "no heads"),
        (records(HEADS, steps=[2], layers=[0])[:-4], "no head in any"),
        (records(HEADS)[:160], "cut off"),
        (b"", "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_compared_is_said_to_be_so(content, said, tmp_path):
    with pytest.raises(InputError, match=said):
        compared(content, tmp_path)


def test_a_model_that_has_become_steady_is_compared_at_each_of_the_original_times(tmp_path):
    (path := tmp_path / "heads").write_bytes(records(HEADS))
    steady = dataclasses.replace(IMPORTED, model=dataclasses.replace(MODEL, schedule=None))
    found = compare_heads(steady, [Snapshot(0.0, np.insert(HEADS[0], 1, 25.0, axis=0) * FOOT)], str(path))
    assert len(found.times) == 3 and found.largest == pytest.approx(6 * FOOT)
