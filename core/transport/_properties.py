"""Checks the properties of a solute or of heat, fills in their defaults, and works out dispersion and sorption."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, compact
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model._given import filling, numbers
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.geometry import geometry_of
from ..model.units import LENGTH
from ..ranks import serious
from ..words import counted
from .inputs import CELL_PROPERTIES, Heat, Solute, Sorption
from .problem import Isotherm

_USUAL_DISPERSIVITY = 10.0  # m
_DIFFUSION_OF_SALT, _MOST_DIFFUSION = 8.64e-5, 0.1  # m²/d
_OF_SORPTION = ("retardation", "kd", "sorption_capacity", "freundlich_exponent", "langmuir_k")
_ISOTHERM_NEEDS: dict[str, tuple[str, ...]] = {
    "freundlich": ("kd", "freundlich_exponent"),
    "langmuir": ("sorption_capacity", "langmuir_k"),
}


class Dispersivities(NamedTuple):
    longitudinal: FloatArray
    transverse: FloatArray
    vertical: FloatArray


class SorptionTerms(NamedTuple):
    """See `TransportProblem`."""

    isotherm: Isotherm
    sorbed: FloatArray
    constant: FloatArray | float = 1.0


class Properties:
    """Each is an array that broadcasts to the model's shape."""

    def __init__(self, model: Model, carried: Solute | Heat, log: Log) -> None:
        self._model, self._carried, self._log = model, carried, log
        self.active = geometry_of(model).active

    def given(self, name: str) -> FloatArray:
        """With NaN where nothing is given."""
        model, (quantity, rule), given = self._model, CELL_PROPERTIES[name], getattr(self._carried, name)
        values: FloatArray = compact(filling(name, numbers(name, np.nan if given is None else given), model.shape))
        faulty = ~np.isnan(values) & ~rule.allows(values)
        if faulty.any() and (faulty := faulty & self.active).any():
            cell = int(faulty.argmax())
            fault = tr(
                "{name} is {value} at {place} ({cells} in all).",
                name=f"`{name}`",
                value=quantity.show(float(np.broadcast_to(values, model.shape).flat[cell]), model.units),
                place=describe_place(model, cell),
                cells=counted(int(faulty.sum()), "cell"),
            )
            raise InputError(fault + " " + tr("It must be {wanted}.", wanted=rule.wanted))
        return values

    def filled(self, name: str, default: FloatArray | float, text: str = "") -> FloatArray:
        """With `default` where nothing is given. `text`, if any, tells the user what that is."""
        values, term = self.given(name), f"`{name}`"
        missing = np.isnan(values)
        if text and (count := int((missing & self.active).sum())):
            if missing.all():
                self._log.note(tr("{name} is not given, so it is {default}.", name=term, default=text))
            else:
                cells = counted(count, "cell")
                self._log.note(
                    tr("{name} is not given in {cells}, so it is {default}.", name=term, cells=cells, default=text)
                )
        return np.where(missing, default, values)

    def dispersivities(self) -> Dispersivities:
        """The default ratios are the usual rule of thumb (Zheng and Bennett, 2002)."""
        model, along = self._model, self.given("dispersivity")
        if (np.isnan(along) & self.active).any():
            self._log.warn(
                tr(
                    "Where `dispersivity` is not given it is {value}. Set it to suit the plume's scale.",
                    value=LENGTH.show(_USUAL_DISPERSIVITY, model.units),
                )
            )
        along = np.nan_to_num(along, nan=_USUAL_DISPERSIVITY)
        across = self.filled("dispersivity_t", along / 10, tr("a tenth of `dispersivity`"))
        told = tr("a hundredth of `dispersivity`") if model.shape[0] > 1 and not model.grid.section else ""
        return Dispersivities(along, across, self.filled("dispersivity_v", along / 100, told))

    def diffusion(self) -> FloatArray:
        diffusion, quantity = self.filled("diffusion", 0.0), CELL_PROPERTIES["diffusion"].quantity
        if diffusion.max() > _MOST_DIFFUSION:
            text = tr(
                "`diffusion` reaches {value}, where solutes have about {usual}. Check its unit.",
                value=quantity.show(float(diffusion.max()), self._model.units),
                usual=quantity.show(_DIFFUSION_OF_SALT, self._model.units),
            )
            self._log.warn(serious(text))
        return diffusion

    def porosity(self) -> FloatArray | None:
        """None if it is the model's everywhere, so that it follows a model whose porosity is varied."""
        given = self.given("porosity")
        return None if np.isnan(given).all() else np.where(np.isnan(given), self._model.porosity, given)

    def decay(self) -> FloatArray:
        """The first-order rate, in 1/d."""
        half_life = self.filled("half_life", 0.0)
        return np.where(half_life > 0, np.log(2) / np.maximum(half_life, 1e-300), 0.0)

    def recharge_conc(self) -> FloatArray:
        """A map: that of the uppermost active cells."""
        conc = np.broadcast_to(self.filled("recharge_conc", 0.0), self._model.shape)
        if conc.any() and not self._model.recharge.any():
            self._log.warn(tr("`recharge_conc` has no effect, as the flow model has no recharge."))
        uppermost: FloatArray = np.take_along_axis(conc, self.active.argmax(axis=0)[None], axis=0)[0]
        return uppermost

    def sorption(self, sorption: Sorption, porosity: FloatArray) -> SorptionTerms:
        """Linear sorption retards by R = 1 + bulk density * Kd / porosity (Freeze and Cherry, 1979)."""
        given = {name: self.given(name) for name in _OF_SORPTION}
        known = [name for name, values in given.items() if not np.isnan(values).all()]
        needed = _ISOTHERM_NEEDS.get(sorption, ())
        _check_isotherm(sorption, known, needed)
        if not np.isnan(given["retardation"] + given["kd"]).all():
            raise InputError(tr("Both `retardation` and `kd` are given for the same cells. Give one of them."))
        density = self.filled("bulk_density", 1.6, "1.6 kg/L" if needed or "kd" in known else "")
        sorbed = np.nan_to_num(density * given[needed[0] if needed else "kd"] / porosity)
        if sorption == "freundlich" or sorption == "langmuir":
            return SorptionTerms(sorption, sorbed, np.nan_to_num(given[needed[1]], nan=1.0))
        if not known:
            self._log.note(tr("There is no sorption."))
        return SorptionTerms("linear", sorbed + np.nan_to_num(given["retardation"] - 1))


def _check_isotherm(sorption: Sorption, known: list[str], needed: tuple[str, ...]) -> None:
    if missing := [f"`{name}`" for name in needed if name not in known]:
        names = tr("{first} and {second}", first=missing[0], second=missing[1]) if missing[1:] else missing[0]
        raise InputError(tr("The {isotherm} isotherm needs {names}.", isotherm=sorption, names=names))
    if extra := [name for name in known if name not in (("retardation", "kd") if sorption == "linear" else needed)]:
        raise InputError(
            tr(
                "{name} is given, but `sorption` is '{isotherm}'. Remove it, or choose its isotherm.",
                name=f"`{extra[0]}`",
                isotherm=sorption,
            )
        )
