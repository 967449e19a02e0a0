"""Dates as people type them."""

from __future__ import annotations

import re
import unicodedata
from datetime import datetime, timedelta

from .numerals import tidy

_MONTHS = (
    "january januar janner janeiro enero janvier gennaio januari",
    "february februar fevereiro febrero fevrier febbraio februari",
    "march marz mrz marco marzo mars maart",
    "april abril avril aprile",
    "may mai maio mayo maggio mei",
    "june juni junho junio juin giugno",
    "july juli julho julio juillet luglio",
    "august agosto aout augustus",
    "september setembro septiembre septembre settembre",
    "october oktober outubro octubre octobre ottobre",
    "november novembro noviembre novembre",
    "december dezember dezembro diciembre decembre dicembre",
)  # english
_CLOCK = re.compile(
    r"(?:(?<=\d)t|[ ,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap])?(?:\.?m\.?)? ?"
    r"(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")


def date_readings(text: str) -> dict[str, datetime]:
    """What a date may mean, by the order of its parts: `dmy` and `mdy`. Empty if it is no date."""
    text = unicodedata.normalize("NFKD", tidy(text)).lower()
    text = _WEEKDAY.sub("", "".join(char for char in text if not unicodedata.combining(char)))
    clock = timedelta()
    if found := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hour, zone_minute = found.groups("")
        if int(hour) > 24 or int(minute) > 59:
            return {}
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        clock = timedelta(hours=hours, minutes=int(minute), seconds=float(second.replace(",", ".") or 0))
        if sign:
            clock -= int(sign + "1") * timedelta(hours=int(zone_hour), minutes=int(zone_minute or 0))
        text = text[: found.start()]
    readings = {}
    for order, (year, month, day) in _day_readings(text).items():
        try:
            century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
            if len(year) in (2, 4):
                readings[order] = datetime(century + int(year), int(month), int(day)) + clock
        except (ValueError, OverflowError):
            continue
    return readings


def _day_readings(text: str) -> dict[str, tuple[str, ...]]:
    parts = [part for part in re.findall(r"\d+|[a-z]+", text) if part not in ("de", "of", "st", "nd", "rd", "th")]
    # A clock time such as 13:05:20, and a number such as 1,010.25, have three parts too.
    if len(parts) != 3 or ":" in text or any(part.isdigit() and len(part) == 3 for part in parts):
        return {}
    if words := [part for part in parts if part.isalpha()]:
        months = [
            str(number)
            for number, names in enumerate(_MONTHS, 1)
            if len(words[0]) > 2 and any(name.startswith(words[0]) for name in names.split())
        ]
        if len(words) > 1 or len(months) != 1:
            return {}
        first, second = (part for part in parts if part.isdigit())
        certain = (first, months[0], second) if len(first) == 4 else (second, months[0], first)
    elif len(parts[0]) == 4:
        certain = (parts[0], parts[1], parts[2])
    elif "." in text:
        certain = (parts[2], parts[1], parts[0])
    else:
        return {"dmy": (parts[2], parts[1], parts[0]), "mdy": (parts[2], parts[0], parts[1])}
    return {"dmy": certain, "mdy": certain}
