"""What became of each package and option of an imported model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...errors import InputError
from ...language import tr

Fate = Literal["imported", "unused", "approximated", "refused"]


@dataclass(frozen=True)
class Finding:
    """`package` is the type by which MODFLOW knows it, such as "WEL", and `text` says what was done, in sentences.

    What is "unused" cannot change a head, such as the solver's settings. What is "approximated" can.
    """

    package: str
    fate: Fate
    text: str


class Findings:
    def __init__(self) -> None:
        self._found: dict[Finding, None] = {}

    def imported(self, package: str, text: str) -> None:
        self._found[Finding(package, "imported", text)] = None

    def unused(self, package: str, text: str) -> None:
        self._found[Finding(package, "unused", text)] = None

    def approximated(self, package: str, text: str) -> None:
        self._found[Finding(package, "approximated", text)] = None

    def refused(self, package: str, text: str) -> None:
        """The reader then leaves the package or option out, and goes on, so that the user hears of all at once."""
        self._found[Finding(package, "refused", text)] = None

    def all(self) -> tuple[Finding, ...]:
        return tuple(self._found)

    def check_none_refused(self) -> None:
        if refused := [one for one in self._found if one.fate == "refused"]:
            cure = tr("Turn on `skip_refused` to go on without them. The heads will then differ from MODFLOW's.")
            listed = " ".join(f"{one.package}: {one.text}" for one in refused)
            raise InputError(f"{tr('Parts of this model cannot be imported.')} {listed} {cure}")
