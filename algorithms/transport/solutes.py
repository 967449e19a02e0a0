"""Reads what is carried, a solute, heat or age, from an algorithm's parameters."""

from __future__ import annotations

import dataclasses
import math
from datetime import datetime
from typing import Any

import numpy as np

from ...core import InputError, read_model
from ...core.arrays import Array
from ...core.io.model_file import saved_heads
from ...core.language import tr
from ...core.model.geometry import geometry_of, water_levels
from ...core.model.rules import NOT_NEGATIVE, POSITIVE, RULES, ValueRule
from ...core.model.units import FLOW, LENGTH, RATIO, TIME, Quantity
from ...core.placement.layers import Placement
from ...core.transport.solute import IMPLICIT, Solute
from ...core.words import quoted
from ..flow.observations import read_observations
from ..framework.run import Run
from ..gis.series import SeriesTable
from .cell_values import CellValues
from .solute_sources import SourceFields, read_sources

WATER_HEAT_CAPACITY = 4.18  # MJ/m³/K
_MEGAJOULES_A_DAY = 0.0864  # in a watt
_DIFFUSIVITY = Quantity(2, -1)
_MOST_DIFFUSION = 0.1  # m²/d: a thousand times that of salt
_AT_LEAST_ONE = ValueRule(lambda values: (values >= 1) & (values < np.inf), tr("1 or more"))
_BULK_DENSITY = ValueRule(lambda values: (values > 0) & (values < 5), tr("in kg/L, such as 1.6"))
_THERMAL_CONDUCTIVITY = ValueRule(lambda values: (values >= 0) & (values < 50), tr("in W/m/K, such as 2"))
_HEAT_CAPACITY = ValueRule(lambda values: (values > 0) & (values < 10), tr("in MJ/m³/K, such as 2.5"))
_ISOTHERM_NEEDS = {"freundlich": ("KD", "FREUNDLICH_EXPONENT"), "langmuir": ("SORPTION_CAPACITY", "LANGMUIR_K")}


class SoluteReader:
    def __init__(self, run: Run) -> None:
        self._run, self.solved = run, read_model(run.file("MODEL"))
        self.model = model = self.solved.model
        self._placement, self._values = Placement(model), CellValues(run, model)
        self._geometry = geometry_of(model)
        self.points = read_observations(run, self._placement)

    def _mixing(self) -> dict[str, Array]:
        values = self._values
        along = values.read("DISPERSIVITY", LENGTH, NOT_NEGATIVE)
        if (np.isnan(along) & self._geometry.active).any():
            self._run.warn(
                tr(
                    "Where DISPERSIVITY is not given it is {value}. Set it to suit the plume's scale.",
                    value=LENGTH.show(10.0, self.model.units),
                )
            )
        along = np.nan_to_num(along, nan=10.0)
        layered = self.model.shape[0] > 1 and not self.model.grid.section
        across = values.filled("DISPERSIVITY_T", LENGTH, NOT_NEGATIVE, along / 10, tr("a tenth of DISPERSIVITY"))
        told = tr("a hundredth of DISPERSIVITY") if layered else ""
        vertical = values.filled("DISPERSIVITY_V", LENGTH, NOT_NEGATIVE, along / 100, told)
        return {"dispersivity": along, "dispersivity_t": across, "dispersivity_v": vertical}

    def _pores(self) -> dict[str, Array]:
        diffusion = self._values.filled("DIFFUSION", _DIFFUSIVITY, NOT_NEGATIVE, 0.0)
        if diffusion.max() > _MOST_DIFFUSION:
            shown, usual = (_DIFFUSIVITY.show(value, self.model.units) for value in (diffusion.max(), 8.64e-5))
            self._run.warn(
                tr(
                    "DIFFUSION reaches {value}, where solutes have about {usual}. Check its unit.",
                    value=shown,
                    usual=usual,
                )
            )
        return {
            "diffusion": diffusion,
            "porosity": self._values.filled("POROSITY", RATIO, RULES["porosity"], self.model.porosity),
        }

    def _timing(self, settles: bool = False) -> tuple[dict[str, Any], SeriesTable]:
        run, schedule = self._run, self.model.schedule
        duration = (run.number("DURATION", least=0) or 0.0) * TIME.factor(self.model.units)
        scheme = run.choice("SCHEME")
        if not duration and schedule:
            duration = schedule.duration
            run.note(tr("No DURATION is given, so it is that of the flow model."))
        elif not duration and settles:
            run.note(tr("No DURATION is given, so the run goes on until the stored salt stops changing."))
        elif not duration:
            scheme = scheme if scheme in IMPLICIT else "exponential"
            run.note(tr("No DURATION is given, so this is the steady state, by the scheme '{scheme}'.", scheme=scheme))
        start = datetime.fromisoformat(schedule.start_date) if schedule and schedule.start_date else None
        return {"duration": duration, "scheme": scheme}, SeriesTable(run, self.model.units, start)

    def _finish(self, solute: Solute, series: SeriesTable, fields: SourceFields) -> Solute:
        wet = ~np.isnan(water_levels(self.model, self._geometry, saved_heads(self.solved)(0)))
        sources = read_sources(self._run, self._placement, wet, series, fields)
        named = {}
        for boundary in self.model.boundaries:
            if users := [name for name in dict.fromkeys(boundary.names) if series.has(name)]:
                self._run.note(
                    tr(
                        "The water that {names} adds follows the column of that name in TIME_SERIES.",
                        names=quoted(users),
                    )
                )
                named[boundary.kind] = np.array(
                    [series.index(name, RATIO, name) if name in users else -1 for name in boundary.names]
                )
        series.report_unused()
        self._values.report_unused()
        return dataclasses.replace(solute, sources=sources, series=tuple(series.series), feature_series=named)

    def solute(self, settles: bool = False) -> Solute:
        """With `settles`, no duration means stepping until nothing changes, rather than one steady solve."""
        run, pores = self._run, self._pores()
        count = run.count("PARTICLES_PER_CELL")
        if math.isqrt(count) ** 2 != count or count > 100:
            raise InputError(
                tr(
                    "PARTICLES_PER_CELL is {count}. It must be a square number up to 100, such as 4, 9 or 16.",
                    count=count,
                )
            )
        sorption = self._sorption(pores["porosity"], run.choice("SORPTION"))
        return self._solute(
            settles, **pores, **sorption, particles=count, bilinear=run.choice("PARTICLE_VELOCITY") == "bilinear"
        )

    def plain_solute(self) -> Solute:
        """With linear sorption, in the pores of whatever model it is carried through."""
        pores = self._pores()
        return self._solute(False, diffusion=pores["diffusion"], **self._sorption(pores["porosity"], "linear"))

    def _solute(self, settles: bool, **fields: Any) -> Solute:
        run, values, model = self._run, self._values, self.model
        timing, series = self._timing(settles)
        factors = run.text("RECHARGE_CONC_SERIES")
        half_life = values.filled("HALF_LIFE", TIME, NOT_NEGATIVE, 0.0)
        rain = np.broadcast_to(values.filled("RECHARGE_CONC", RATIO, NOT_NEGATIVE, 0.0), model.shape)
        if rain.any() and not model.recharge.any():
            run.warn(tr("RECHARGE_CONC has no effect, as the flow model has no recharge."))
        solute = Solute(
            **timing,
            **self._mixing(),
            **fields,
            decay=np.where(half_life > 0, math.log(2) / np.maximum(half_life, 1e-300), 0.0),
            initial=values.filled("INITIAL_CONC", RATIO, NOT_NEGATIVE, 0.0),
            recharge_conc=np.take_along_axis(rain, self._geometry.active.argmax(axis=0)[None], axis=0)[0],
            recharge_series=series.index(factors, RATIO, "RECHARGE_CONC_SERIES") if factors else -1,
        )
        solute = self._finish(solute, series, SourceFields("conc", "mass_rate", FLOW, 1.0, NOT_NEGATIVE))
        minima = [(one.name, one.values.min()) for one in solute.series]
        minima += [(one.kind.upper(), one.conc.min(initial=0)) for one in model.boundaries]
        for name, lowest in minima:
            if lowest < 0:
                raise InputError(
                    tr(
                        "'{name}' has a concentration or rate of {value:g}. It must be zero or more.",
                        name=name,
                        value=lowest,
                    )
                )
        return solute

    def _sorption(self, porosity: Array, isotherm: str) -> dict[str, Any]:
        run, values = self._run, self._values
        rules = {"RETARDATION": _AT_LEAST_ONE, "KD": NOT_NEGATIVE, "SORPTION_CAPACITY": NOT_NEGATIVE}
        given = {
            name: values.read(name, RATIO, rules.get(name, POSITIVE))
            for name in (*rules, "FREUNDLICH_EXPONENT", "LANGMUIR_K")
        }
        needed = _ISOTHERM_NEEDS.get(isotherm, ())
        known = [name for name in given if not np.isnan(given[name]).all()]
        if missing := [name for name in needed if name not in known]:
            names = tr("{first} and {second}", first=missing[0], second=missing[1]) if missing[1:] else missing[0]
            raise InputError(tr("The {isotherm} isotherm needs {names}.", isotherm=isotherm, names=names))
        if extra := [name for name in known if name not in (("RETARDATION", "KD") if isotherm == "linear" else needed)]:
            raise InputError(
                tr(
                    "{name} is given, but SORPTION is '{isotherm}'. Remove it, or choose its isotherm.",
                    name=extra[0],
                    isotherm=isotherm,
                )
            )
        if not np.isnan(given["RETARDATION"] + given["KD"]).all():
            raise InputError(tr("Both RETARDATION and KD are given for the same cells. Give one of them."))
        by_mass = bool(needed) or "KD" in known
        density = values.filled("BULK_DENSITY", RATIO, _BULK_DENSITY, 1.6, "1.6 kg/L" * by_mass)
        sorbed = np.nan_to_num(density * given[needed[0] if needed else "KD"] / porosity)
        if needed:
            return {"isotherm": isotherm, "sorbed": sorbed, "shape": np.nan_to_num(given[needed[1]], nan=1.0)}
        if not known:
            run.note(tr("There is no sorption."))
        return {"sorbed": sorbed + np.nan_to_num(given["RETARDATION"] - 1)}

    def heat(self, background: float) -> Solute:
        """The concentration is the temperature less the background."""
        run, model, values = self._run, self.model, self._values
        timing, series = self._timing()
        conductivity = values.filled("THERMAL_CONDUCTIVITY", RATIO, _THERMAL_CONDUCTIVITY, 2.0, "2 W/m/K")
        capacity = values.filled("HEAT_CAPACITY", RATIO, _HEAT_CAPACITY, 2.5, "2.5 MJ/m³/K")
        of_water = WATER_HEAT_CAPACITY * np.where(self._geometry.active, model.porosity, 1e-9)
        if (capacity < of_water).any():
            raise InputError(
                tr("HEAT_CAPACITY is below that of the pore water alone. Give that of the saturated ground.")
            )
        injected, change = run.number("INJECTION_TEMPERATURE"), run.number("TEMPERATURE_CHANGE")
        if injected is not None and change is not None:
            raise InputError(tr("Both INJECTION_TEMPERATURE and TEMPERATURE_CHANGE are given. Give one of them."))
        excess = change if change is not None else injected - background if injected is not None else 0.0
        if excess and "wells" not in self.solved.flow.budget.terms:
            run.warn(
                tr("The flow model has no wells, so nothing is injected. An injecting well has a negative pumping.")
            )
        solute = Solute(
            **timing,
            **self._mixing(),
            diffusion=conductivity * _MEGAJOULES_A_DAY / of_water,
            sorbed=capacity / of_water - 1,
            feature_conc={
                one.kind: np.full(len(one.names), excess * (one.kind == "wells")) for one in model.boundaries
            },
            recirculated=change is not None,
        )
        fields = SourceFields("temperature", "power", RATIO, _MEGAJOULES_A_DAY / WATER_HEAT_CAPACITY, None)
        return self._less_background(self._finish(solute, series, fields), background)

    def _less_background(self, solute: Solute, background: float) -> Solute:
        """Series of temperatures get twins that count from the background. A heat pump's own series is a change."""
        sources, count = solute.sources, len(solute.series)
        twins = [dataclasses.replace(one, values=one.values - background) for one in solute.series]
        held_series = sources.held & (sources.series >= 0)
        sources = dataclasses.replace(
            sources,
            value=sources.value - background * (sources.held & ~held_series),
            series=sources.series + count * held_series,
        )
        named = {
            kind: index + count * (index >= 0) * (not (kind == "wells" and solute.recirculated))
            for kind, index in solute.feature_series.items()
        }
        return dataclasses.replace(solute, sources=sources, series=(*solute.series, *twins), feature_series=named)

    def age(self) -> Solute:
        model, schedule = self.model, self.model.schedule
        if schedule and model.initial_head is not None:
            self._run.warn(
                tr("The flow model has no steady start, so all water is of age 0 at time 0, and ages are too low.")
            )
        solute = Solute(
            schedule.duration if schedule else 0.0,
            "exponential",
            **self._mixing(),
            **self._pores(),
            production=1.0,
            steady_start=model.initial_head is None,
            feature_conc={one.kind: np.zeros(len(one.names)) for one in model.boundaries},
        )
        self._values.report_unused()
        return solute
