import pytest
from headless import start_qgis

# QGIS must be running before the tests' modules are imported.
_QGIS = start_qgis()
_PLUGIN = _QGIS.__enter__()


@pytest.fixture(scope="session", autouse=True)
def plugin():
    yield _PLUGIN
    _QGIS.__exit__(None, None, None)


_WATCH_PROCESSES = ("test_worker", "test_interpreter", "test_thread_state", "test_nothing_is_lost", "test_uncertainty")


@pytest.fixture(scope="module", autouse=True)
def one_worker_for_many_runs(request, plugin):
    from kept_worker import KeptWorker, stop_kept_worker

    with pytest.MonkeyPatch.context() as patch:
        if request.path.stem in _WATCH_PROCESSES:
            stop_kept_worker()
        else:
            patch.setattr("phreatic.algorithms.framework.run.Worker", KeptWorker)
            request.config.add_cleanup(stop_kept_worker)
        yield
