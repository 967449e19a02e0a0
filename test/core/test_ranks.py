import copy
import io
import pickle

from phreatic.core.log import Messages
from phreatic.core.model.results import repeat_flow_warnings
from phreatic.core.ranks import by_share, minor, serious, worst_first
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
