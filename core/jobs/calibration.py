"""Calibration."""

from __future__ import annotations

from typing import Any

from . import Channel


def calibrate(channel: Channel[Any], path: str | None, **problem: Any) -> dict[str, Any]:
    from ..calibration._fit import Calibration

    return Calibration(**problem).run(path, channel.progress)
