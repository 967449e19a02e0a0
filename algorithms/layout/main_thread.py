"""Layouts, and the layers of a project, may be touched only by QGIS's main thread. A run mostly has another."""

from __future__ import annotations

from concurrent.futures import Future, wait
from typing import Callable, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QMetaObject, QObject, Qt, QThread, pyqtSlot

Result = TypeVar("Result")


class _Errand(QObject):
    waiting: set[_Errand] = set()  # noqa: RUF012  Qt keeps no reference to the Python side.

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__()
        self._work = work
        self.waiting.add(self)

    @pyqtSlot()
    def carry_out(self) -> None:
        self._work()
        self.waiting.discard(self)


def on_main_thread(work: Callable[[], Result], check_cancel: Callable[[], None]) -> Result:
    """Waits for the work. Cancel is heeded until it starts, as the main thread may itself be waiting for the run."""
    main = QCoreApplication.instance().thread()
    if QThread.currentThread() == main:
        return work()
    future: Future[Result] = Future()

    def attempt() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:  # It is raised again in the run's thread.
                future.set_exception(error)

    (errand := _Errand(attempt)).moveToThread(main)
    QMetaObject.invokeMethod(errand, "carry_out", Qt.ConnectionType.QueuedConnection)
    try:
        while not wait([future], 0.05).done:
            check_cancel()
    finally:
        if not future.cancel():
            wait([future])
    return future.result()
