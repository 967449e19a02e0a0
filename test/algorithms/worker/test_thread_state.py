import threading

from gis import run
from qgis.PyQt.QtCore import QRunnable, QThreadPool


class Task(QRunnable):
    def __init__(self, work):
        super().__init__()
        self.work = work

    def run(self):
        self.work()


def test_a_background_thread_keeps_its_python_state_after_a_run(tmp_path):
    local, seen, pool, done = threading.local(), [], QThreadPool(), threading.Event()
    pool.setMaxThreadCount(1)

    def first():
        local.mark = run("template", OUTPUT=tmp_path / "empty.gpkg", CRS="EPSG:25832")["OUTPUT"]

    def second():
        seen.append(hasattr(local, "mark"))
        done.set()

    pool.start(Task(first))
    pool.start(Task(second))
    assert done.wait(60) and seen == [True]
    pool.waitForDone()
