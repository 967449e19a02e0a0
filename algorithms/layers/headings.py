"""Column headings: a name in any letter case, and perhaps a unit in brackets."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from ...core._units import LENGTHS, RATES, TIMES
from .numerals import tidy


class Unit(NamedTuple):
    factor: float  # to metres and days
    length: int
    time: int


_BRACKETS = re.compile(r"^(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]](?:\s*\[\2\])?$", re.DOTALL)
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_TO_CELSIUS = {"f": (-32.0, 5 / 9), "fahrenheit": (-32.0, 5 / 9), "k": (-273.15, 1.0), "kelvin": (-273.15, 1.0)}
_DATUM = re.compile(r"^(m|ft)[ .]*(a\.? ?m?\.? ?s\.? ?l\.?|msl|a?od|ahd|nap|ngf|navd ?(88)?|(\+|ü\.?|ue\.?)? ?nh?n)$")
_SYMBOLS = {
    name: Unit(factor, length, time)
    for names, factor, length, time in (
        ("m metre metres meter meters", 1.0, 1, 0),
        ("cm", 0.01, 1, 0),
        ("mm", 0.001, 1, 0),
        ("um μm", 1e-6, 1, 0),
        ("km", 1000.0, 1, 0),
        ("ft foot feet", LENGTHS["ft"], 1, 0),
        ("in inch inches", 0.0254, 1, 0),
        ("l litre litres liter liters", 0.001, 3, 0),
        ("gal", RATES["gpm"] / 1440, 3, 0),
        ("gpm", RATES["gpm"], 3, -1),
        ("cfs", LENGTHS["ft"] ** 3 * RATES["m3/s"], 3, -1),
        ("s sec secs sek second seconds", TIMES["seconds"], 0, 1),
        ("min mins minute minutes", 1 / 1440, 0, 1),
        ("h hr hrs hour hours std", TIMES["hours"], 0, 1),
        ("d day days tag tage dia dias", 1.0, 0, 1),
        ("week weeks", 7.0, 0, 1),
        ("month months", TIMES["years"] / 12, 0, 1),
        ("a y yr yrs year years jahr ano", TIMES["years"], 0, 1),
        ("1 - deg degree degrees °", 1.0, 0, 0),
        ("%", 0.01, 0, 0),
    )
    for name in names.split()
}  # english


def name_key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", tidy(text).casefold())


def split_heading(heading: str) -> tuple[str, str]:
    """The name as `name_key` spells it, and the text in its brackets."""
    found = _BRACKETS.match(heading := tidy(heading).translate(_FULL_WIDTH))
    return (name_key(found[1]), found[2].strip()) if found and found[1] else (name_key(heading), "")


def to_celsius(text: str) -> tuple[float, float] | None:
    """What to add to a temperature in this unit, and then to multiply it by. None unless it is Fahrenheit or kelvin."""
    return _TO_CELSIUS.get(re.sub(r"deg\w*|[°º\s]", "", unicodedata.normalize("NFKC", text).lower()))


def parse_unit(text: str) -> Unit | None:
    """Reads such units as m/s, m³/h, m s-1 and mm/a. None if it is no unit known here."""
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("^", "").strip()
    factor, length, time = 1.0, 0, 0
    for place, group in enumerate(re.split(r"/| per ", _DATUM.sub(r"\1", text))):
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
