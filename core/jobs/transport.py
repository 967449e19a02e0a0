"""Solutes, heat, age and saltwater. Each job emits a frame at each output time, and a warning before a long run."""

from __future__ import annotations

from ..density.salt import CoupledSolution, DensityLaw
from ..io.model_file import read_model
from ..transport.problem import Monitoring, TransportProblem
from ..transport.solution import Frame, Solution
from . import Channel


def transport(channel: Channel[Frame | str], path: str, problem: TransportProblem, monitoring: Monitoring) -> Solution:
    from ..transport._run import run_transport

    return run_transport(read_model(path), problem, monitoring, channel.progress, channel.emit, channel.emit)


def saltwater(
    channel: Channel[Frame | str], path: str, problem: TransportProblem, law: DensityLaw, monitoring: Monitoring, *,
    storage: bool,
) -> CoupledSolution:  # fmt: skip
    from ..density._run import run_saltwater

    return run_saltwater(
        read_model(path), problem, law, monitoring, channel.progress, channel.emit, channel.emit, storage=storage
    )
