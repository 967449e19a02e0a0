"""Wells, rivers, walls and the other features of a site, as they are drawn and whatever the grid."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, Union

from ..arrays import ArrayLike, FloatArray
from .shapes import Shape
from .surface import Surface
from .time import Series

LayerChoice = Union[int, Literal["all"], None]


@dataclass(frozen=True, eq=False)
class Feature:
    """What all features have: a `name` for results and messages, and a `shape`. `add_features` puts them in a model.

    These fields mean the same wherever they occur. Levels are elevations in metres.

    - `layer` counts from 0, and does not count sublayers. With "all" the feature acts on every layer, and its
      conductance or inflow is shared by transmissivity. With None a level acts on the uppermost cell whose bottom is
      below it, and follows it through the layers as it moves. A fixed head stays where it is at time 0.
    - A level with an `_end` runs linearly along its line. A level that is None comes from the shape's z.
    - A `head`, `stage` or `level` may be a `Surface`, which gives each cell its own. Such a head acts on all layers
      unless it has a `layer`. `levels_from_terrain` finds the levels of rivers and drains.
    - `series` replaces the first level or rate. A line with an `_end` moves as a whole, and keeps its fall. A
      `Surface` moves by as much as the series has since time 0.
    - `conductance` is in m²/d on a point, per metre on a line, and per square metre on a polygon. Without one it is
      `bed_k` (m/d) times `width` (m) over `bed_thickness` (m), where a polygon needs no width.
    - `conc` is the concentration of the water that the feature adds.

    The kinds of boundary are those of MODFLOW 6 (Langevin and others, 2017).

    >>> well = Well("W1", Shape.point(500, -300), pumping=800)
    >>> isinstance(well, Feature), well.name
    (True, 'W1')
    """

    name: str
    shape: Shape


@dataclass(frozen=True, eq=False)
class FixedHead(Feature):
    """Holds the head, in metres, whatever the flow: MODFLOW's CHD (Langevin and others, 2017). See also `Feature`.

    A polygon takes the cells whose centres it covers. A cell with a fixed head takes no other boundary.

    >>> sea = FixedHead("sea", Shape.line([(0, 0), (0, -1000)]), head=0.0, layer="all")
    """

    head: float | Surface | None = None
    head_end: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0


@dataclass(frozen=True, eq=False)
class Well(Feature):
    """Takes out `pumping` m³/d, or injects if that is negative: MODFLOW's WEL (Langevin and others, 2017).

    The rate is the total of the feature, whatever its shape. `screen_top` and `screen_bottom` are elevations, by
    default those of the model. `top_depth` and `bottom_depth` give them instead as metres below the model's top, and
    the model keeps the elevations. The rate is shared among the layers by K times their wet screened thickness, and
    is cut back only as the whole screen runs dry.

    With a `radius` in metres, a point has one water level instead, as in MODFLOW's MAW. Each screen passes Thiem's
    flow, which a positive `skin` lessens, so that water can also run through the well from one aquifer to another.
    See also `Feature`.

    >>> well = Well("W1", Shape.point(500, -300), pumping=800, screen_top=12, screen_bottom=4)
    """

    pumping: float | None = None
    screen_top: float | None = None
    screen_bottom: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0
    radius: float | None = None
    skin: float | None = None
    top_depth: float | None = None
    bottom_depth: float | None = None
    _factors: FloatArray | None = field(default=None, repr=False)  # see `FeatureTable.factors`


@dataclass(frozen=True, eq=False)
class River(Feature):
    """Adds conductance * (stage - max(head, bed)): MODFLOW's RIV (Langevin and others, 2017). See also `Feature`.

    `stage` is the water level and `bed` the base of the river's bed, both in metres. The river acts on the cell of its
    bed, unless its channel cuts through a layer that is over ten times as permeable as any beneath. With no `bed`,
    that lies below the stage by the water's `depth` and the `bed_thickness`.

    >>> course = Shape.line([(0, -500), (2000, -700)])
    >>> river = River("Brook", course, stage=12, bed=10, stage_end=11, bed_end=9, bed_k=0.5, bed_thickness=1, width=6)
    """

    stage: float | Surface | None = None
    bed: float | None = None
    conductance: float | None = None
    stage_end: float | None = None
    bed_end: float | None = None
    bed_k: float | None = None
    bed_thickness: float | None = None
    width: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0
    depth: float | None = None
    _factors: FloatArray | None = field(default=None, repr=False)  # see `FeatureTable.factors`
    _on_terrain: bool = field(default=False, repr=False)  # see `FeatureTable.on_terrain`


@dataclass(frozen=True, eq=False)
class Stream(Feature):
    """A line that carries water downstream and can run dry: MODFLOW's SFR (Langevin and others, 2017).

    - `bed_top` is the top of the bed in metres. Levels that show a line to be drawn upstream turn it round.
    - The depth follows from the flow, the `width` and Manning's `roughness` in SI units, 0.035 by default.
    - `inflow`, in m³/d, enters at the upstream end. `series` replaces it, and `conc` is its concentration.
    - A line enters the line or `Lake` that it ends on, or within `snap` metres of, 10 by default.
    - Where streams part, one takes its `diversion` in m³/d (or `diversion_series`) as far as there is water, or its
      `share` of what the diversions leave. Those with neither share the rest equally.

    See also `Feature`.

    >>> course = Shape.line([(0, -500), (2000, -700)])
    >>> brook = Stream("Brook", course, bed_top=12, bed_top_end=10, width=3, bed_k=0.5, bed_thickness=1, inflow=4000)
    """

    bed_top: float | None = None
    bed_top_end: float | None = None
    width: float | None = None
    conductance: float | None = None
    bed_k: float | None = None
    bed_thickness: float | None = None
    roughness: float | None = None
    inflow: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0
    share: float | None = None
    diversion: float | None = None
    diversion_series: Series | None = None
    snap: float | None = None
    _factors: FloatArray | None = field(default=None, repr=False)  # see `FeatureTable.factors`
    _on_terrain: bool = field(default=False, repr=False)  # see `FeatureTable.on_terrain`


@dataclass(frozen=True, eq=False)
class Lake(Feature):
    """A polygon whose level follows from its own balance: MODFLOW's LAK (Langevin and others, 2017).

    - The bed is the first that is given of `bed_top`, in metres; `stage_area`, with rows of a stage and the area in m²
      that is then wet, which is deepest farthest from the shore; and `depth`, in metres below `stage` or else below
      the model's top. The model keeps a depth as `bed_top`.
    - `precipitation` and `evaporation`, in m/d, act on the wet area. `inflow` is in m³/d, and negative to take water
      out. Each has a series that replaces it; that of the inflow is `series`, and `conc` is its concentration.
    - `stage` is the level that a transient run starts from, by default the steady one.
    - A weir has an `outlet_level` and an `outlet_width`, by default the bed and the width of a `Stream` that starts on
      the lake. That stream takes the outflow.

    See also `Feature`.

    >>> shore = Shape.polygon([(0, 0), (400, 0), (400, -300), (0, -300)])
    >>> pond = Lake("Pond", shore, bed_top=8, bed_k=0.01, bed_thickness=0.5, outlet_level=11, outlet_width=2)
    """

    bed_top: float | Surface | None = None
    conductance: float | None = None
    bed_k: float | None = None
    bed_thickness: float | None = None
    precipitation: float | None = None
    evaporation: float | None = None
    inflow: float | None = None
    stage: float | None = None
    outlet_level: float | None = None
    outlet_width: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0
    precipitation_series: Series | None = None
    evaporation_series: Series | None = None
    depth: float | Surface | None = None
    stage_area: ArrayLike | None = None
    _factors: FloatArray | None = field(default=None, repr=False)  # see `FeatureTable.factors`


@dataclass(frozen=True, eq=False)
class Drain(Feature):
    """Takes conductance * (head - level) while the head is above `level`, in metres. See also `Feature`.

    This is MODFLOW's DRN (Langevin and others, 2017).

    >>> pit = Drain("Pit", Shape.polygon([(0, 0), (80, 0), (80, -50), (0, -50)]), level=7.5, conductance=10)
    """

    level: float | Surface | None = None
    conductance: float | None = None
    level_end: float | None = None
    bed_k: float | None = None
    bed_thickness: float | None = None
    width: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0
    _on_terrain: bool = field(default=False, repr=False)  # see `FeatureTable.on_terrain`


@dataclass(frozen=True, eq=False)
class GeneralHead(Feature):
    """Adds conductance * (its `head` in metres - the aquifer's): MODFLOW's GHB (Langevin and others, 2017).

    See also `Feature`.

    >>> far = GeneralHead("East", Shape.line([(2000, 0), (2000, -1000)]), head=14, conductance=0.3, layer="all")
    """

    head: float | Surface | None = None
    conductance: float | None = None
    head_end: float | None = None
    bed_k: float | None = None
    bed_thickness: float | None = None
    width: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0


@dataclass(frozen=True, eq=False)
class Inflow(Feature):
    """Adds `inflow` m³/d on a point, per metre on a line, and per square metre on a polygon. See also `Feature`.

    With no `layer` it enters the highest active cell. It is a specified flow (Anderson, Woessner and Hunt, 2015).

    >>> front = Inflow("Mountain front", Shape.line([(0, 0), (2000, 0)]), inflow=0.15)
    """

    inflow: float | None = None
    layer: LayerChoice = None
    series: Series | None = None
    conc: float = 0.0


@dataclass(frozen=True, eq=False)
class Wall(Feature):
    """A cut-off wall or a fault, drawn as a line or as a polygon's outline. With no `layer` it cuts all layers.

    `resistance`, in days, is its thickness over its K. It lies in series on each face between two cells whose centres
    it separates, as in MODFLOW's HFB (Hsieh and Freckleton, 1993).

    >>> piles = Wall("Sheet piles", Shape.polygon([(0, 0), (80, 0), (80, -50), (0, -50)]), resistance=200)
    """

    resistance: float | None = None
    layer: LayerChoice = None


@dataclass(frozen=True, eq=False)
class PropertyZone(Feature):
    """Gives its properties to the cells whose centres its polygon covers, in one `layer` or by default in all.

    The properties are those of `Model`, in metres and days; one that is None stays as it is. A later zone wins over
    an earlier. `top`, `bottom` and `thickness` reshape a layer, which only `build_aquifer` can do. Calibration can
    estimate a property for each zone's name: this is zonation (Anderson, Woessner and Hunt, 2015).

    >>> lens = PropertyZone("Clay lens", Shape.polygon([(0, 0), (80, 0), (80, -50), (0, -50)]), k=0.01, layer=1)
    """

    k: float | None = None
    kv: float | None = None
    anisotropy: float | None = None
    anisotropy_angle: float | None = None
    porosity: float | None = None
    ss: float | None = None
    sy: float | None = None
    recharge: float | None = None
    et_rate: float | None = None
    et_depth: float | None = None
    initial_head: float | None = None
    top: float | None = None
    bottom: float | None = None
    thickness: float | None = None
    layer: LayerChoice = None
    et_surface: float | None = None
