"""The options that give MODFLOW 6 an imported model's formulation, and what it has no option for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..flow._face_laws import is_standard
from ..flow._means import averagings
from ..language import tr
from ..model.flow_model import Model
from ..model.formulation import Averaging, Formulation
from ..model.geometry import Geometry
from ..model.results import Flow

_MEANS = {"logarithmic": "LOGARITHMIC", "amt-lmk": "AMT-LMK", "amt-hmk": "AMT-HMK"}
_VERTICAL = {"variable": "VARIABLECV", "both_wet": "VARIABLECV DEWATERED", "dewatered": "VARIABLECV DEWATERED"}


def conductance_options(model: Model, geometry: Geometry) -> list[str]:
    """Those of NPF."""
    given, mean = model._formulation or Formulation(), _MEANS.get(_means(model, geometry)[0])
    options = [f"ALTERNATIVE_CELL_AVERAGING {mean}"] if mean else []
    if not is_standard(model):
        return options
    options += [_VERTICAL.get(given.vertical, ""), "PERCHED" if model.perched else ""]
    if given.wetting_threshold is not None:
        options.append(
            f"REWET WETFCT {given.wetting_factor:.15g} IWETIT {given.wetting_interval} "
            f"IHDWET {int(given.wets_by_threshold)}"
        )
    return options


def cell_option(model: Model, term: str) -> str:
    """That of RCH or EVT. Under Newton's formulation a dry cell itself passes the water on."""
    passes_down = model._formulation and is_standard(model) and term not in model._formulation.fixed_cell_terms
    return "" if passes_down else "FIXED_CELL"


def formulation_differences(model: Model, geometry: Geometry, flow: Flow) -> Iterator[str]:
    if (given := model._formulation) is None:
        return
    means, is_even = _means(model, geometry), _has_even_layers(geometry)
    if given.wet_thickness == "nwt" and geometry.convertible.any() and not is_even:
        yield tr(
            "MODFLOW 6 cannot weight the thickness upstream as UPW does, so its heads differ where a layer's thickness "
            "changes from cell to cell."
        )
    # In layers of even thickness, the harmonic mean of K is that of transmissivity.
    if "arithmetic" in means or len({"harmonic" if is_even and one == "amt-hmk" else one for one in means}) > 1:
        yield tr(
            "MODFLOW 6 takes one mean of transmissivity for all layers, and never the arithmetic one, so its heads "
            "differ where transmissivity changes from cell to cell."
        )
    if given.perches_on is not None or (given.vertical == "dewatered" and geometry.convertible[1:].any()):
        yield tr(
            "MODFLOW 6 corrects the vertical flow otherwise than MODFLOW-2005, so its heads differ where water perches "
            "above a lower water table."
        )
    if flow._dry_spells is not None and (flow._dry_spells[:, 1] >= 0).any():
        yield tr(
            "Cells fall dry during the run. MODFLOW may dry others, or at other steps, "
            "so its heads can differ near them."
        )


def _means(model: Model, geometry: Geometry) -> list[Averaging]:
    """Of the layers in which water flows sideways."""
    return [one for layer, one in enumerate(averagings(model, geometry)) if layer not in model._confining_beds]


def _has_even_layers(geometry: Geometry) -> bool:
    return all(np.ptp(layer[used]) < 1e-4 for layer, used in zip(geometry.thickness, geometry.active) if used.any())
