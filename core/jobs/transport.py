"""Solutes, heat, age and saltwater."""

from __future__ import annotations

from typing import Any

from ..arrays import Array
from ..io.model_file import read_model
from ..transport.solute import Solute
from . import Channel


def transport(
    channel: Channel[Any],
    path: str,
    solute: Solute,
    points: dict[str, Array] | None,
    threshold: float | None,
    shown: Array,
) -> dict[str, Any]:
    """Emits the concentrations at each of the `shown` times."""
    from ..transport._run import Transport

    carried = Transport(read_model(path), solute, points, threshold)
    return carried.run(shown, lambda time, values: channel.emit({"values": values}), channel.progress)


def saltwater(channel: Channel[Any], path: str, shown: Array, **arguments: Any) -> dict[str, Any]:
    """Emits the concentrations and velocities at each of the `shown` times."""
    from ..density._run import Saltwater

    coupled = Saltwater(read_model(path), **arguments)
    return coupled.run(
        shown, lambda values, speeds: channel.emit({"values": values, "velocity": speeds}), channel.progress
    )
