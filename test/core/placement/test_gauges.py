import dataclasses

import numpy as np
import pytest
from routed_models import chain, routed

from phreatic.core import Grid, InputError, Model, Shape
from phreatic.core.log import Messages
from phreatic.core.model.shapes import Shapes
from phreatic.core.placement.gauges import place_gauges

BARE = Model(Grid(9, 4, 10.0, 10.0), 5.0, 10.0, 0.0)
BROOK = routed(BARE, {"cells": [(0, 0, column) for column in range(4)], "top": 8, "conductance": 1}, links=chain(0, 4))


def test_a_gauge_reads_the_nearest_reach_and_a_far_one_is_warned_of():
    placed = place_gauges(BROOK, ["near", "far"], np.array([(24.0, -5.0), (5.0, -85.0)]), log := Messages())
    assert placed.reaches.tolist() == [2, 0]
    assert placed.distances == pytest.approx([1, 80])
    assert len(log.warnings) == 1
    assert "'far' is 80 m from 'Brook'" in log.warnings[0]
    assert "'near'" not in log.warnings[0]


def test_the_drawn_line_counts_and_between_two_reaches_the_upper():
    lines = Shapes.pack([Shape.line([(x, -1), (x + 10, -1)]) for x in range(0, 40, 10)])
    water = BROOK._surface_water
    water = dataclasses.replace(water, reaches=dataclasses.replace(water.reaches, lines=lines))
    drawn = dataclasses.replace(BROOK, _surface_water=water)
    placed = place_gauges(drawn, ["A", "B"], np.array([(20.0, -1.0), (21.0, -4.0)]), Messages())
    assert placed.reaches.tolist() == [1, 2]
    assert placed.distances == pytest.approx([0, 3])


def test_a_gauge_needs_streams():
    with pytest.raises(InputError, match="needs `streams`"):
        place_gauges(BARE, ["A"], np.zeros((1, 2)), Messages())
