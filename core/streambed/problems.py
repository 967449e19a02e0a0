"""What is wrong with each site of a campaign, in which one bad site must not stop the others."""

from __future__ import annotations

from typing import Union

import numpy as np

from ..arrays import BoolArray, IntArray
from ..language import tr
from ..log import Log
from ..words import quoted

Sites = Union[int, IntArray, BoolArray]
"""One site's number, the numbers of several, or a mask."""

_MOST_TOLD = 100


class SiteProblems:
    """A site that has `failed` gets no further remarks."""

    def __init__(self, names: list[str], *, from_sheet: bool = False) -> None:
        self.names, self.failed = names, np.zeros(len(names), bool)
        self.from_sheet = from_sheet  # whose headings can give a unit
        self._remarks: dict[int, list[str]] = {}
        self._sites_by_warning: dict[str, list[int]] = {}

    def fail(self, sites: Sites, text: str) -> None:
        """These sites get no result."""
        self.failed[self._record(sites, text, tr("{problem}, so there is no result", problem=text))] = True

    def doubt(self, sites: Sites, text: str) -> None:
        """These sites keep their result."""
        self._record(sites, text, text)

    def _record(self, sites: Sites, text: str, warning: str) -> list[int]:
        if isinstance(sites, int):
            numbers = [sites]
        else:
            numbers = (np.flatnonzero(sites) if sites.dtype == bool else np.unique(sites).astype(int)).tolist()
        sound = [site for site in numbers if not self.failed[site]]
        for site in sound:
            self._remarks.setdefault(site, []).append(text)
            self._sites_by_warning.setdefault(warning, []).append(site)
        return sound

    def remarks(self, site: int) -> list[str]:
        return self._remarks.get(site, [])

    def tell(self, log: Log) -> None:
        for number, (text, sites) in enumerate(self._sites_by_warning.items()):
            if number == _MOST_TOLD:
                log.warn(tr("There are more faults. The results' 'note' field has them all."))
                break
            log.warn(f"{quoted((self.names[site] for site in sites), _MOST_TOLD)}: {text}.")
