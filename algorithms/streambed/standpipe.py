"""Streambed conductivity from standpipe tests."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import STREAMBED, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Standpipe(Algorithm):
    TITLE = "Standpipe tests"
    GROUP = STREAMBED
    TAGS = "streambed,falling head,permeameter,hvorslev,conductivity"
    HELP = (
        "Vertical conductivity of a stream's bed from falling-head readings, with its error, for many sites.\n"
        "Lengths are in metres and times in seconds, unless a column's heading gives a unit, as in 'head (cm)'. "
        "Any number below can differ by site, as a field of the sites in lower case. A faulty site keeps its row, "
        "with the reason."
    )

    def define(self) -> Iterator[Definition]:
        yield p.features(
            "READINGS",
            "Readings",
            "site, time (elapsed or by the clock), and head above the stream.",
            p.TABLE,
            optional=False,
        )
        yield p.features(
            "SITES",
            "Sites",
            "site, and depth of the pipe in the bed. Points, or a table with x and y or without.",
            p.TABLE,
            optional=False,
        )
        yield p.number("PIPE_DIAMETER", "Diameter of the pipe [m]", "Of the part in the bed.", None, 5)
        yield p.number("TUBE_DIAMETER", "Diameter of the tube [m]", "Of the part in which the level falls.", None, 6)
        yield p.number(
            "TEMPERATURE", "Water temperature [°C]", "If given, Kv is corrected to the reference temperature.", None, 1
        )
        yield from p.advanced(
            p.number("REFERENCE_TEMPERATURE", "Reference temperature [°C]", "That of the groundwater, usually.", 10, 1),
            p.number("CAPILLARY_RISE", "Capillary rise in the tube [m]", "It is taken off every reading.", 0, 5),
            p.number(
                "ANISOTROPY",
                "Kv over Kh",
                "If given, Hvorslev's fuller form adds the resistance below the pipe.",
                None,
                4,
            ),
            p.number("PIPE_ERROR", "Tolerance of the pipe's diameter [m]", "For the error of Kv.", 0.001, 6),
            p.number("TUBE_ERROR", "Tolerance of the tube's diameter [m]", "For the error of Kv.", 0.00005, 6),
            p.number("DEPTH_ERROR", "Tolerance of the depth [m]", "For the error of Kv.", 0.01, 4),
            p.table_crs(),
        )
        fields = "site, kv [m/s], error_pct, slope [s], r2, readings, bent, note."
        yield p.vector_output("RESULTS", "Standpipe results", fields, p.TABLE, main=True)
        yield p.report_output()

    def execute(self, run: Run) -> None:
        from .standpipe_run import run_standpipe

        run_standpipe(run)
