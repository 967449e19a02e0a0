"""Solute transport."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import TRANSPORT, Algorithm, Definition
from . import transport_parameters as t

if TYPE_CHECKING:
    from ..framework.run import Run


class Transport(Algorithm):
    TITLE = "Solute transport"
    GROUP = TRANSPORT
    TAGS = "plume,contaminant,dispersion,sorption,decay,breakthrough,mt3d"
    HELP = (
        "Carries a solute through a flow model, with dispersion, sorption and decay. The program chooses the steps.\n"
        "Solute comes from the sources, the recharge, the initial concentration, and the 'conc' fields of the flow "
        "model's boundaries. L and T are the model's units. Mass is concentration times L³: grams, for mg/L and metres."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield t.duration()
        yield from t.solute_inputs()
        yield from t.concentration_outputs()

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .transport_run import run_solute

        run_solute(run, worker)
