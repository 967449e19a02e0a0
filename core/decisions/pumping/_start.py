"""The state that a transient model starts from, which new rates must not have acted on for ever."""

from __future__ import annotations

import dataclasses

from ...flow._restart import restarted, start_of
from ...io.model_file import SolvedModel
from ...language import tr
from ...log import Log, Progress
from ...model.calibrated import Inheritance, Posterior
from ...model.flow_model import Model
from ...model.time import periods_of
from ..scenario_time import after_the_start
from .problem import Start


def with_start(solved: SolvedModel, start: Start, log: Log, progress: Progress) -> tuple[Model, Posterior | None]:
    """Also gives the calibration's uncertainty, which carries over as it does to a scenario."""
    model, posterior = solved.model, solved._posterior
    inherited = (posterior and posterior.inheritance) or Inheritance(model)
    periods = periods_of(model.schedule) if model.schedule else ()
    if model.schedule and not all(one.is_steady for one in periods):
        starts_steady = model.initial_head is None or periods[0].is_steady
        if starts_steady and start == "steady":
            log.note(tr("The rates also act in the steady state that the run starts from."))
        else:
            log.note(tr("The run starts from the model's own first heads, and the rates act from then on."))
            schedule = after_the_start(model, model.schedule, log)
            if starts_steady:
                inherited = dataclasses.replace(inherited, start=model, stated_at_start=inherited.stated)
                model = restarted(model, start_of(model, progress))
            model = dataclasses.replace(model, schedule=schedule)
    return model, posterior and dataclasses.replace(posterior, inheritance=inherited)
