"""Says how slow a run will be without numba, from the example's times in docs/installation.md."""

from __future__ import annotations

from ...core.language import tr

# Seconds of processor time without numba, rounded down, and with it.
_FLOW, _ZONES, _PLUME = (11, 1.4), (480, 4), (198, 1.7)
_QUICK_FLOW = 15_000  # cells times steps: about half of the example's, and so a few seconds


def is_slow(algorithm: str, cell_steps: int = 0) -> bool:
    """Whether it is worth a question. `cell_steps` is a flow model's cells times its steps."""
    return algorithm not in ("flow", "importmodflow") or cell_steps > _QUICK_FLOW


def estimate(algorithm: str) -> str:
    if algorithm in ("flow", "importmodflow", "calibrate"):
        example, (slow, quick) = tr("steady flow in 28,800 cells"), _FLOW
    elif algorithm in ("transport", "heat", "age", "saltwater"):
        example, (slow, quick) = tr("a plume in 28,800 cells"), _PLUME
    else:
        example, (slow, quick) = tr("delineating the zones of three wells"), _ZONES
    return tr(
        "In the example, {work} takes at least {slow} in place of {quick}: some {factor:g} times as long, or more.",
        factor=float(f"{slow / quick:.1g}"),
        slow=f"{slow // 60} min" if slow >= 120 else f"{slow} s",
        quick=f"{quick:g} s",
        work=example,
    )


def uncompiled_warning(reason: str, algorithm: str) -> str:
    return tr(
        "numba is not available ({reason}). The answer is the same, but it comes slowly. {estimate} To cure this, run "
        "'Check or complete the installation' (phreatic:setup) with INSTALL ticked.",
        reason=reason,
        estimate=estimate(algorithm),
    )
