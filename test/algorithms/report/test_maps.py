"""The maps in reports."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem

from phreatic.algorithms.gis.crs import wkt_of
from phreatic.algorithms.gis.styles import HEADS
from phreatic.algorithms.report import figures
from phreatic.algorithms.report.map_features import mark_boundaries
from phreatic.core import Barriers, Boundary, FixedHead, Grid, Model, River, Shape, Units, Well, add_features
from phreatic.core.model.grid import corners, from_cells


def test_a_map_has_the_large_cells_where_they_lie_however_many_small_ones_there_are():
    grid = Grid(2, 703, 1, 50, 1000, 2000, angle=30, column_widths=(100, 60, *[0.01] * 700, 80))
    axes = figures.map_axes(grid, np.tile(np.arange(703.0), (2, 1)), "", HEADS, contoured=False)
    (cells,) = axes.collections
    assert cells.get_array().reshape(2, -1)[0, [0, 1, -1]].tolist() == [0, 1, 702]
    expected = from_cells(grid, np.array([(0.0, 1), (1, 1), (702, 1), (703, 1)]))
    assert np.asarray(cells.get_coordinates())[1, [0, 1, -2, -1]] == pytest.approx(expected)
    assert axes.get_ylim() == pytest.approx((corners(grid)[:, 1].min(), corners(grid)[:, 1].max()))


def test_the_map_of_a_turned_grid_ends_with_the_site():
    grid = Grid(60, 60, 10, 10, angle=45)
    x, y = np.moveaxis(grid.centres, -1, 0)
    axes = figures.map_axes(grid, np.where((abs(x - 420) < 200) & (abs(y) < 150), x, np.nan), "", HEADS)
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((220, 620, -150, 150), abs=7.1)


def finished(axes):
    """The texts beneath the map, and the scale bars' lengths in the map's own coordinates."""
    assert figures.as_png(axes)
    foot = axes.figure.axes[-1]
    bars = {bar.get_gid(): bar.get_window_extent().transformed(axes.transData.inverted()) for bar in foot.patches}
    return [text.get_text() for text in foot.texts], bars


@pytest.mark.parametrize(
    ("grid", "unit", "zoomed", "length"),
    [
        (Grid(30, 40, 100, 100), "m", False, "1 km"),
        (Grid(30, 40, 100, 100, angle=30), "m", True, "50 m"),
        (Grid(30, 40, 100, 100), "ft", False, "2,000 ft"),
        (Grid(30, 40, 100, 100, map_unit=0.3048), "m", False, "200 m"),
        (Grid(1, 400, 10, 10), "m", False, "1 km"),
    ],
)
def test_the_scale_bar_is_as_long_as_it_says(grid, unit, zoomed, length):
    axes = figures.map_axes(grid, grid.centres[..., 0], "", HEADS)
    mark_boundaries(axes, Model(grid, 1.0, 1.0, 0.0, units=Units(unit)))
    if zoomed:
        figures.zoom_to(axes, grid.centres[15, 20] + np.array([(0, 0), (150, 10)]))
    texts, bars = finished(axes)
    metres = {"1 km": 1000, "50 m": 50, "2,000 ft": 609.6, "200 m": 200}[length]
    assert texts[0] == length
    assert bars["scale"].width * grid.map_unit == pytest.approx(metres)
    assert "north" in bars
    assert texts[-1].startswith("No CRS")
    assert ("upright" in bars) == ("Stretched" in texts[-1]) == (grid.rows == 1)
    if grid.rows == 1:
        assert (bars["upright"].height, texts[-2]) == (pytest.approx(1), "1 m")


def test_a_section_has_its_exaggeration_and_no_north():
    axes = figures.plain_map(Grid(10, 100, 10, 2, section=True, elevation_unit=0.5))
    texts, bars = finished(axes)
    assert "north" not in bars
    assert texts[-1] == f"Vertical exaggeration {100 * axes.bbox.height / axes.bbox.width:.0f} : 1"


def test_features_are_as_drawn_and_the_others_are_cells_and_faces():
    crs = wkt_of(QgsCoordinateReferenceSystem("EPSG:25832"))
    grid, course = Grid(10, 10, 10, 10, crs=crs), [(3, -4), (47, -33), (91, -38)]
    drains, wall = Boundary("drains", [(0, 7, 2), (0, 7, 3)], 1.0, 1.0), Barriers([(0, 8, 5), (0, 8, 5)], [1, 2], 9.0)
    drawn = [
        River("R", Shape.line(course), 5.0, 4.0, 1.0),
        Well("W1", Shape.point(12, -57), 1.0),
        Well("feature 2", Shape.point(72, -57), 1.0),
        FixedHead("Off the map", Shape.line([(1, -99), (99, -99)]), 5.0),
    ]
    axes = figures.plain_map(grid)
    mark_boundaries(axes, add_features(Model(grid, 1.0, 9.0, 0.0, boundaries=[drains], barriers=wall), drawn))
    axes.set_ylim(-92, 0)
    axes.legend(handles=[figures.line_key(axes, label="own")])
    texts, _ = finished(axes)
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert lines["rivers"] == pytest.approx(np.array(course))
    assert lines["wells"].tolist() == [[12, -57], [72, -57]]
    assert lines["walls"][[0, 1, 3, 4]].tolist() == [[50, -90], [60, -90], [60, -80], [60, -90]]
    assert axes.patches[0].get_path().get_extents().bounds == (20, -80, 20, 10)
    assert [text.get_text() for text in axes.texts] == ["W1"]
    assert texts[-1] == "ETRS89 / UTM zone 32N (EPSG:25832)"
    (legend,) = axes.figure.legends
    assert {text.get_text() for text in legend.get_texts()} == {"own", "drains", "rivers", "walls", "wells"}
    assert legend.get_window_extent().y1 <= axes.figure.axes[-1].bbox.y0 + 1 < axes.bbox.y0
