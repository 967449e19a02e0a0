"""Conductivity from grain sizes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import STREAMBED, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class GrainSize(Algorithm):
    TITLE = "Conductivity from grain sizes"
    GROUP = STREAMBED
    TAGS = "sieve,grain size,beyer,hazen,kozeny,conductivity"
    HELP = (
        "K after Beyer, Hazen and Kozeny-Carman, from d10 and d60 or from sieve curves. Each has a flag that is 1 "
        "where a sample is within the method's range. Sizes are in millimetres, unless a column's heading gives a unit."
    )

    def define(self) -> Iterator[Definition]:
        yield p.features(
            "SAMPLES", "Samples", "site with d10 and d60, or a row for each sieve with size and passing [%]. "
            "Optional: porosity.", p.TABLE, optional=False,
        )  # fmt: skip
        yield p.features(
            "STANDPIPE", "Standpipe results", "To compare with, and to place the samples: site, kv.", p.TABLE
        )
        yield p.number("TEMPERATURE", "Water temperature [°C]", "That which K is given for.", 10, 1)
        yield from p.advanced(p.table_crs())
        fields = (
            "site, d10, d60, uniformity, k_beyer, k_hazen and k_kozeny [m/s], "
            "in_range (Beyer's), hazen_ok, kozeny_ok, note."
        )
        yield p.vector_output("RESULTS", "Grain size results", fields, p.TABLE, main=True)
        yield p.report_output()

    def execute(self, run: Run) -> None:
        from .grainsize_run import run_grainsize

        run_grainsize(run)
