"""What QGIS can ask of the core. A job is a thin call to the library, which reports through a channel.

Jobs take and return plain values, arrays, and the core's dataclasses, named tuples and enums. QGIS imports a job's
module to call it with its types checked, so each job imports its solver only as it runs.
"""

from __future__ import annotations

import importlib
from typing import Any, Callable, Protocol, TypeVar

Item = TypeVar("Item", contravariant=True)


class Channel(Protocol[Item]):
    def progress(self, share: float) -> None: ...

    def emit(self, item: Item) -> None:
        """Hands a part of the result to QGIS while the job goes on."""


def name_of_job(job: Callable[..., object]) -> str:
    return f"{job.__module__.rpartition('.')[2]}.{job.__name__}"


def job_named(name: str) -> Callable[..., Any]:
    module, function = name.split(".")
    job: Callable[..., Any] = getattr(importlib.import_module(f".{module}", __name__), function)
    return job
