"""Column headings: a name in any letter case, and perhaps a unit in brackets."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

from ...core.model.units import LENGTHS, RATES, TIMES
from .numerals import tidy


class Reference(Enum):
    """What a length is measured from."""

    NONE = auto()
    DATUM = auto()
    BELOW = auto()  # down from the ground, a casing or the like
    OTHER = auto()


class Unit(NamedTuple):
    factor: float  # to metres and days
    length: int
    time: int
    reference: Reference = Reference.NONE


# In-Situ's loggers put the sensor's serial number after the unit.
_BRACKETS = re.compile(r"^(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]](?:\s*\[\2\]|\s*\(\d{5,}\))?$", re.DOTALL)
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_TO_CELSIUS = {"f": (-32.0, 5 / 9), "fahrenheit": (-32.0, 5 / 9), "k": (-273.15, 1.0), "kelvin": (-273.15, 1.0)}
_LENGTH = re.compile(r"(met(?:er|re)s?|feet|foot|inch(?:es)?|ft|cm|mm(?!sl)|dm|in|m)(.+)")
# These are matched without spaces, points or accents.
_DATUM = re.compile(
    r"(\+|ue|ue?ber|above|boven|tov|rel)?"
    r"(a?m?sl|(mean)?sealevel|datum|a?odn?|ahd|nap|taw|ngf(ign)?|ign|n[ag]vd|cgvd|nzvd|dhhn|dvr|evrf|egm|rh|nh?n|nmm|rl)"
    r"\d*\+?|ue[ma]|slm|snm|snmm|npm|nm|oh|\+"
)  # english
_BELOW = re.compile(
    r"(below|under|unter|onder|beneden|sous|bajo|abaixo|depth|from(top|toc|ground|surface)).*|"
    r"b(gl?|gs|ls|lsd|toc|mp|rp|tc|ct|sl|d)|toc|(u|ab)(gok|mp|mph|pok|rok|okt|gel\w*|nh?n)|-(mv|mp|nap)|(mv|nap)-|"
    r"tov(mp|mv|maaiveld|meetpunt|bkb)"
)  # english
_OTHER = re.compile(r"h2o|w[sc]|agl")
_PRESSURE = re.compile(r"psi[ag]?|[hkm]?pa|[md]?bar|(mm|in) ?hg|atm")
_SYMBOLS = {
    name: Unit(factor, length, time)
    for names, factor, length, time in (
        ("m metre metres meter meters", 1.0, 1, 0),
        ("cm", 0.01, 1, 0),
        ("dm", 0.1, 1, 0),
        ("mm", 0.001, 1, 0),
        ("um μm", 1e-6, 1, 0),
        ("km", 1000.0, 1, 0),
        ("ft foot feet", LENGTHS["ft"], 1, 0),
        ("in inch inches", 0.0254, 1, 0),
        ("ha hectare hectares", 1e4, 2, 0),
        ("ac acre acres", 43560 * LENGTHS["ft"] ** 2, 2, 0),
        ("l litre litres liter liters", 0.001, 3, 0),
        ("cbm", 1.0, 3, 0),
        ("megalitre megalitres", 1000.0, 3, 0),
        ("gal gallon gallons", RATES["gpm"] / 1440, 3, 0),
        ("gpd", RATES["gpm"] / 1440, 3, -1),
        ("lps", RATES["L/s"], 3, -1),
        ("gpm", RATES["gpm"], 3, -1),
        ("cfs", LENGTHS["ft"] ** 3 * RATES["m3/s"], 3, -1),
        ("s sec secs sek second seconds", TIMES["seconds"], 0, 1),
        ("min mins minute minutes", 1 / 1440, 0, 1),
        ("h hr hrs hour hours std uur", TIMES["hours"], 0, 1),
        ("d day days tag tage dia dias dag jour", 1.0, 0, 1),
        ("week weeks", 7.0, 0, 1),
        ("month months", TIMES["years"] / 12, 0, 1),
        ("a y yr yrs year years jahr ano jaar", TIMES["years"], 0, 1),
        ("1 - deg degree degrees °", 1.0, 0, 0),
        ("%", 0.01, 0, 0),
    )
    for name in names.split()
}  # english


def name_key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", tidy(text)).casefold())


def split_heading(heading: str) -> tuple[str, str]:
    """The name as `name_key` spells it, and the text in its brackets."""
    found = _BRACKETS.match(heading := tidy(heading).translate(_FULL_WIDTH))
    return (name_key(found[1]), found[2].strip()) if found and found[1] else (name_key(heading), "")


def to_celsius(text: str) -> tuple[float, float] | None:
    """What to add to a temperature in this unit, and then to multiply it by. None unless it is Fahrenheit or kelvin."""
    return _TO_CELSIUS.get(re.sub(r"deg\w*|[°º\s]", "", unicodedata.normalize("NFKC", text).lower()))


def is_pressure(text: str) -> bool:
    return bool(_PRESSURE.fullmatch(text.lower()))


def parse_unit(text: str) -> Unit | None:
    """Reads such units as m/s, m³/h, m s-1, mm/a and cm above NAP. None if it is no unit known here."""
    text = re.sub(r"^M[Ll](?=/)", "megalitre", unicodedata.normalize("NFKC", text).strip())
    text = text.lower().replace("−", "-").replace("^", "")
    # As in m.s-1 and ms-1.
    text = re.sub(r"^([cm]?m3?)(?=[sdha]-1$)|(?<=[a-z\d])\.(?=[a-z]+-[1-3])", r"\1 ", text)
    return _plain_unit(text) or _length_from_reference(text)


def _length_from_reference(text: str) -> Unit | None:
    if not (found := _LENGTH.fullmatch(text)):
        return None
    unit, rest = _SYMBOLS[found[1]], found[2]
    letters = re.sub(r"[\s.,_\u0300-\u036f]", "", unicodedata.normalize("NFD", rest.replace("ü", "ue")))
    if not letters:
        return unit
    for form, reference in ((_BELOW, Reference.BELOW), (_DATUM, Reference.DATUM), (_OTHER, Reference.OTHER)):
        if form.fullmatch(letters):
            return unit._replace(reference=reference)
    # Words may name a reference that is not known here. Anything else may be a factor or another unit.
    words = found[1] != "in" and re.fullmatch(r"[ ,]+(?!per |pro |x )[^\W\d][^/*]*", rest)
    return unit._replace(reference=Reference.OTHER) if words else None


def _plain_unit(text: str) -> Unit | None:
    factor, length, time = 1.0, 0, 0
    for place, group in enumerate(re.split(r"/| per ", text)):
        for word in re.split(r"[ *·]+", group.strip()):
            found = re.fullmatch(r"(\D+?|1$)(-?[1-3])?", word)
            if not found or found[1] not in _SYMBOLS:
                return None
            unit = _SYMBOLS[found[1]]
            power = int(found[2] or 1) * (-1 if place else 1)
            factor *= unit.factor**power
            length += unit.length * power
            time += unit.time * power
    return Unit(factor, length, time)
