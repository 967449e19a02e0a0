"""Flow."""

from __future__ import annotations

from dataclasses import dataclass

from ..checking.results import GridCheck
from ..flow.extras import Extras, FlowStep, WantedExtras
from ..model.flow_model import Model
from ..model.results import Flow
from . import Channel


@dataclass(frozen=True, eq=False)
class FlowRun:
    flow: Flow
    extras: Extras


def flow(channel: Channel[FlowStep], model: Model, path: str | None, wanted: WantedExtras) -> FlowRun:
    from ..flow.solve import solve_with_extras

    return FlowRun(*solve_with_extras(model, path, wanted, channel.emit, channel.progress))


def grid_check(channel: Channel[None], path: str, finer_path: str) -> GridCheck:
    from ..checking.grids import check_grid
    from ..io.model_file import read_model

    return check_grid(read_model(path), finer_path, channel.progress)
