"""What a calibration gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..arrays import BoolArray, FloatArray, IntArray
from ..io.model_file import SolvedModel
from ..model.calibrated import Measurable
from ..model.flow_model import Model
from ..model.results import Flow

Determined = Literal["yes", "no", "at bound"]


@dataclass(frozen=True)
class Estimate:
    """The `value` of a `parameter` in a `zone`, with its 95 % interval from `low` to `high`, cut at the bounds.

    The units, and the mean that stands for values that vary, are those of `ParameterRange`. `factor` is the value over
    its `start`. `determined` is "no" if the interval reaches beyond a factor of 10 either way, or if the data alone
    cannot tell the parameter from others. It is "at bound" if they ask for a value beyond one; the interval then fails.
    """

    parameter: str
    zone: str
    value: float
    low: float
    high: float
    start: float
    factor: float
    determined: Determined


@dataclass(frozen=True, eq=False)
class Residuals:
    """An element for each reading that was used: heads and lakes' stages in metres, gains and streamflows in m³/d.

    `quantities` says which each is: "head", "gain", "flow" or "stage", and they come in that order. A gain's point is
    the middle of its reach, and a stage's its lake's deepest. The layer is -1 for all but heads. `errors` have been
    divided by the weights.
    """

    names: tuple[str, ...]
    is_head: BoolArray
    points: FloatArray  # (x, y) on the map
    layers: IntArray  # from 0, not counting sublayers
    times: FloatArray  # days
    measured: FloatArray
    computed: FloatArray
    errors: FloatArray
    quantities: tuple[Measurable, ...] = ()

    @property
    def values(self) -> FloatArray:
        """Computed less measured."""
        return self.computed - self.measured


@dataclass(frozen=True, eq=False)
class PilotFactors:
    """The factor on K at each pilot point, with its 95 % interval from `low` to `high`. Layer -1 is all of them."""

    points: FloatArray  # (x, y) on the map
    layers: IntArray
    factors: FloatArray
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True, eq=False)
class Calibration:
    """`solved` is the calibrated model with its heads, and with the fit's covariance for an ensemble to draw from.

    `rmse` is the root mean square of the heads' residuals in metres, or NaN if no head was measured.
    """

    solved: SolvedModel
    estimates: tuple[Estimate, ...]
    residuals: Residuals
    pilot_points: PilotFactors | None
    rmse: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FitReport:
    """A `Calibration` without the heads of every step, and with what the plugin's report tells of the search."""

    model: Model
    flow: Flow
    estimates: tuple[Estimate, ...]
    residuals: Residuals
    pilot_points: PilotFactors | None
    rmse: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    computed_at_start: FloatArray
    rmse_at_start: float
    standard_error: float  # of the regression: the residuals over the errors given
    iterations: int
    identifiability: tuple[str, ...]  # those of the warnings that say what the data cannot tell
