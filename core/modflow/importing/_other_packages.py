"""Gives a fate to each package that no reader took. FloPy has not read these."""

from __future__ import annotations

from ...language import tr
from ._loading import Files
from .findings import Findings

_SOLVERS = ("PCG", "PCGN", "SIP", "SOR", "DE4", "GMG", "LMG", "PKS", "NWT")
_OUTPUT = (
    "OC", "OBS", "LIST", "GLOBAL", "GAGE", "HYD", "HOB", "CHOB", "DROB", "DTOB", "GBOB", "RVOB", "STOB", "MNWI",
    "LMT", "LMT6", "LMT7", "FTL",
)  # fmt: skip
_TRANSPORT = ("BTN", "ADV", "DSP", "SSM", "RCT", "GCG", "TOB", "HSS")


def account_for_the_rest(files: Files, findings: Findings) -> None:
    for kind in (one for one in files.listed if one not in files.taken):
        if kind in _SOLVERS:
            findings.unused(kind, tr("Phreatic's solver needs no settings."))
        elif kind in _OUTPUT:
            findings.unused(kind, tr("It only says what MODFLOW writes."))
        elif kind in _TRANSPORT:
            findings.unused(kind, tr("It belongs to the transport of solutes, which is not imported."))
        elif kind == "DATA":
            findings.unused(kind, tr("These files hold MODFLOW's results, or arrays that came in with their packages."))
        elif kind in ("PVAL", "ZONE", "MULT"):
            findings.imported(kind, tr("It is applied to the parameters of the other packages."))
        elif kind in ("VDF", "BUY"):
            findings.refused(kind, tr("It makes the flow depend on the water's density, as in SEAWAT."))
        else:
            findings.refused(kind, tr("Phreatic has nothing like this package."))
