"""Small runs that between them call the kernels that most models need, and so compile them."""

from __future__ import annotations

import tempfile

import numpy as np

from ..flow.solve import solve_flow
from ..io.model_file import read_model
from ..log import Progress
from ..model.boundaries import Boundary
from ..model.features import Stream, Well
from ..model.flow_model import Model
from ..model.grid import Grid
from ..model.shapes import Shape
from ..model.time import Schedule
from ..placement.add import add_features
from ..tracking._model_field import ModelField
from ..transport._run import run_transport
from ..transport.problem import TransportProblem
from ..zones._delineation import Delineation


def _model(unconfined: bool, decades: int) -> Model:
    k = 10 ** (decades * (np.random.default_rng(0).random((2, 30, 30)) - 0.5))
    boundaries = (Boundary("fixed_heads", [(0, 0, 0)], 9.0), Boundary("wells", [(1, 15, 15)], 1.0))
    return Model(
        Grid(30, 30, 10.0, 10.0), k, 10.0, [5.0, 0.0], recharge=1e-3, et_rate=1e-3, et_depth=2.0,
        unconfined=unconfined, boundaries=boundaries, schedule=Schedule(1.0, 4),
    )  # fmt: skip


def run_samples(progress: Progress) -> None:
    def ignore(*_: object) -> None:
        pass

    for number, (unconfined, decades) in enumerate(((False, 6), (True, 0), (True, 6)), 1):
        solve_flow(_model(unconfined, decades))
        progress(number / 6)
    solve_flow(add_features(_model(True, 0), [Well("", Shape.point(55, -55), 1.0, radius=0.1)]))
    brook = Stream(
        "Brook", Shape.line([(5, -155), (200, -155)]), 9.5, 9.4, 1.0, bed_k=1.0, bed_thickness=0.5, inflow=100.0
    )
    solve_flow(add_features(_model(True, 0), [brook]))
    with tempfile.TemporaryDirectory() as folder:
        solve_flow(_model(False, 0), path=(path := f"{folder}/model.phreatic"))
        run_transport(read_model(path), TransportProblem(1.0))
        progress(0.75)
        # A short screen makes the nest large enough for every level of the algebraic solver.
        solve_flow(add_features(_model(False, 0), [Well("W", Shape.point(57, -53), 1.0, 8.0, 7.0)]), path=path)
        Delineation(ModelField(read_model(path))).masks([1.0], supply=True)
