import copy
import io
import pickle
from pathlib import Path

import pytest

from phreatic.core import Drain, FixedHead, Grid, Model, Shape, Well, add_features, read_model, solve_flow
from phreatic.core.log import Messages
from phreatic.core.model.results import repeat_flow_warnings
from phreatic.core.ranks import Rank, by_share, minor, rank_of, serious, worst_first
from phreatic.core.words import quoted
from phreatic.core.worker.wire import receive, send

AROSE = (minor("a"), "b", by_share("c", 0.001), by_share("d", 0.4), by_share("e", 0.05), serious("f"), "g")
SORTED = (["f", "d"], ["e", "b", "g", "c"], ["a"])


def test_the_worst_come_first_and_what_nobody_ranked_is_not_folded_away():
    assert worst_first(AROSE) == SORTED
    assert tuple("abcdefg") == AROSE


def test_ranks_survive_the_worker_a_cluster_and_a_later_run():
    send(stream := io.BytesIO(), "result", AROSE)
    stream.seek(0)
    for passed in (receive(stream)[1], pickle.loads(pickle.dumps(AROSE)), copy.deepcopy(AROSE)):
        assert worst_first(passed) == SORTED
    repeat_flow_warnings(AROSE, log := Messages())
    assert worst_first(log.warnings) == tuple([f"From the flow run: {text}" for text in rank] for rank in SORTED)


def strip(*features, cells=200):
    """Dupuit's flow to a well that draws the far end down to the base is about 1 m³/d."""
    model = Model(Grid(1, cells, 10.0, 10.0), k=4.0, top=20.0, bottom=0.0, unconfined=True)
    return add_features(model, [FixedHead("Lake", Shape.point(5, -5), head=10.0), *features])


@pytest.mark.parametrize(("pumping", "rank"), [(1.03, Rank.DOUBT), (2.5, Rank.SERIOUS)])
def test_a_cutback_ranks_by_its_size_in_the_model_file_too(pumping, rank, tmp_path):
    flow = solve_flow(strip(Well("W", Shape.point(1995, -5), pumping=pumping)), path=tmp_path / "m.phreatic")
    for warnings in (flow.warnings, read_model(tmp_path / "m.phreatic").flow.warnings):
        assert [rank_of(one) for one in warnings if "cut back" in one] == [rank]


@pytest.mark.parametrize(("end", "rank"), [(2000, Rank.MINOR), (100, Rank.DOUBT), (20, Rank.SERIOUS)])
def test_a_drain_under_a_fixed_head_ranks_by_how_much_of_it_is_lost(end, rank):
    ditch = Drain("Ditch", Shape.line([(0, -5), (end, -5)]), level=9.0, conductance=0.1)
    assert [rank_of(one) for one in solve_flow(strip(ditch)).warnings] == [rank]


def test_no_warning_of_an_old_model_file_is_folded_away():
    warnings = read_model(Path(__file__).parents[1] / "data" / "version-1.phreatic").flow.warnings
    assert warnings and worst_first(warnings).doubts == list(warnings)


def test_many_features_without_names_are_counted():
    names = [f"feature {number}" for number in range(87, 187)]
    assert quoted(names[:2]) == "'feature 87', 'feature 88'"
    assert quoted([*names, "Mill"]) == "'Mill'; 100 features without a name (no. 87, 88, 89, 90, 91, 92, …)"
