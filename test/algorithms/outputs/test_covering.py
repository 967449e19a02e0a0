"""Where results that fill the map are put among the user's layers."""

import itertools

import numpy as np
import pytest
from gis import layer, write_raster
from qgis.core import QgsFillSymbol, QgsLayerTree, QgsRasterLayer

from phreatic.algorithms.outputs import loading

SHAPES = {
    "river": "LINESTRING (0 0, 100 -100)",
    "lake": "POLYGON ((10 -10, 30 -10, 30 -30, 10 -10))",
    "domain": "POLYGON ((0 0, 10 0, 100 -90, 100 -100, 90 -100, 0 -10, 0 0))",
}


@pytest.fixture
def layers(tmp_path):
    """The results lie in a diagonal valley, which is a small part of their extent."""
    valley = write_raster(tmp_path / "valley.tif", np.eye(10, dtype="float32"), nodata=0)
    found = {name: QgsRasterLayer(valley) for name in ("head", "drawdown", "terrain", "unticked")}
    found.update({name: layer((wkt, {})) for name, wkt in SHAPES.items()}, outline=layer((SHAPES["domain"], {})))
    found["outline"].renderer().setSymbol(QgsFillSymbol.createSimple({"style": "no"}))
    for name, one in found.items():
        one.setName(name)
    return found


@pytest.mark.parametrize(
    ("before", "after", "opacity"),
    [
        ("* river lake terrain", "river lake * terrain", 1),
        ("* outline unticked lake domain river", "outline unticked lake * domain river", 1),
        ("* river+lake terrain", "river lake * terrain", 1),
        ("* unticked terrain river", "* unticked terrain river", 1),
        ("* lake river+terrain", "lake * river terrain", 0.6),
        ("*+unticked river terrain", "* unticked river terrain", 0.6),
    ],
)
def test_results_go_beneath_features_and_above_backgrounds(before, after, opacity, layers):
    """A star stands for the results, and a plus joins the layers of a group."""
    results = ["head", "drawdown"]
    for order in itertools.permutations(results):
        tree, placed = QgsLayerTree(), {}
        for part in before.split():
            group = tree.addGroup("group") if "+" in part else tree
            for name in part.replace("*", "+".join(results)).split("+"):
                layers[name].setOpacity(1)
                group.addLayer(layers[name]).setItemVisibilityChecked(name != "unticked")
        for name in order:
            loader = loading.Loader(None, (loading.RASTER, results.index(name)))
            loader._placed = placed
            loader._stack(tree.findLayer(layers[name].id()))
        assert [node.name() for node in tree.findLayers()] == after.replace("*", " ".join(results)).split()
        assert [layers[name].opacity() for name in results] == [opacity] * 2
