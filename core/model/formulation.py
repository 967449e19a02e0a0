"""Where the program that a model was imported from writes the flow equations otherwise than we do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..arrays import BoolArray, FloatArray

WetThickness = Literal["newton", "nwt", "standard"]
Averaging = Literal["harmonic", "arithmetic", "logarithmic", "amt-lmk", "amt-hmk"]
VerticalConductance = Literal["constant", "variable", "both_wet", "dewatered"]


@dataclass(frozen=True, eq=False)
class Formulation:
    """The defaults are those of a model that was built here. Arrays are (layer, row, column).

    - `wet_thickness` says how a face between cells with a water table conducts. "newton" takes its full conductance
      times the upstream cell's wet share, as MODFLOW 6's Newton formulation does. "nwt" takes the mean K times the
      upstream cell's wet thickness, as UPW does. "standard" takes the mean of both cells' wet transmissivities.
    - `averaging` has, for each layer, how that mean is taken. If it is empty, all are harmonic.
    - `confined_cells` keep their full thickness, in a layer whose other cells have a water table.
    - `stores_as_unconfined` marks the cells with a specific yield, if they are not those that have a water table.
    - With `ss_when_confined`, a cell with a water table has no elastic storage.
    - `vertical` is "variable" if the upper cell's wet thickness counts between layers. With "both_wet" so does the
      lower cell's, which is MODFLOW 6's DEWATERED. With "dewatered" a lower cell with a water table adds no resistance,
      which is LPF's correction.
    - In the standard formulation, the model's `perched` is MODFLOW's own PERCHED, or vertical flow correction. It acts
      over the cells with a water table, or over those in `perches_on` if that is given (as for BCF's LAYCON 2).
    - `cutback` is the share of a drying cell's thickness over which a well given as a cell fades. With None it pumps
      on, as long as its column has water. The wells in `cutback_names` have their own `cutbacks`, with 0 for None.
    - With `keeps_low_levels`, a river, drain or general head given as a cell acts from its own level, though that is
      below its bed or its cell's bottom.
    - The general heads named in `fixed_at_times` stand for heads that are fixed for only a part of the run.
    - `first_guess` has the heads that the program starts a steady solve from.
    - The standard formulation takes a dry cell out, with its wells and boundaries. Recharge and evapotranspiration
      pass to the cell below, unless they are among `fixed_cell_terms`.
    - Such a cell comes back once the head below it is its `wetting_threshold` (WETDRY) over its bottom, or if that is
      positive the head beside it. With 0 or None it never does. In a steady solve, that is tried at every
      `wetting_interval` (IWETIT), and it starts with the `wetting_factor` (WETFCT) of that head's rise, or of the
      threshold if it `wets_by_threshold` (IHDWET).
    """

    wet_thickness: WetThickness = "newton"
    averaging: tuple[Averaging, ...] = ()
    confined_cells: BoolArray | None = None
    stores_as_unconfined: BoolArray | None = None
    ss_when_confined: bool = False
    vertical: VerticalConductance = "constant"
    cutback: float | None = 0.01
    cutback_names: tuple[str, ...] = ()
    cutbacks: tuple[float, ...] = ()
    keeps_low_levels: bool = False
    first_guess: FloatArray | None = None
    perches_on: BoolArray | None = None
    wetting_threshold: FloatArray | None = None
    wetting_factor: float = 1.0
    wetting_interval: int = 1
    wets_by_threshold: bool = False
    fixed_cell_terms: tuple[Literal["recharge", "evapotranspiration"], ...] = ()
    fixed_at_times: tuple[str, ...] = ()
