"""Finds worker processes, and acts on a run while it is going."""

import os
import threading
import time
from pathlib import Path

from gis import Feedback
from qgis.PyQt.QtCore import Qt


def workers(parent=None):
    children = [
        pid
        for task in Path(f"/proc/{parent or os.getpid()}/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    return [int(pid) for pid in children if b"launch.py" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def acting_at(percent, action):
    feedback, once = Feedback(), threading.Lock()
    feedback.progressChanged.connect(
        lambda done: done > percent and once.acquire(False) and action(feedback), Qt.ConnectionType.DirectConnection
    )
    return feedback


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
