"""Compares zones with the truth, and with each other, at the points of a lattice."""

import numpy as np

from phreatic.core import add_features, delineate_zones, read_model, solve_flow
from phreatic.core.placement._edges import inside_rings


def zones_of(folder, aquifer, features, rules, **more):
    solve_flow(add_features(aquifer, features), path=folder / "model.phreatic")
    return delineate_zones(read_model(folder / "model.phreatic"), rules, **more)


def lattice_round(zone, count=200):
    vertices = np.concatenate(zone.shape.parts)[:, :2]
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    low, high = low - 0.3 * (high - low), high + 0.3 * (high - low)
    return np.stack(np.meshgrid(*np.linspace(low, high, count).T), axis=-1).reshape(-1, 2)


def holds(zone, points):
    return inside_rings(points, [ring[:, :2] for ring in zone.shape.parts])


def compared(zone, truth, count=200):
    """The share of the truth that is left out, and the overlap. `truth` says which points are in the true zone."""
    points = lattice_round(zone, count)
    found, true = holds(zone, points), truth(points)
    return (true & ~found).sum() / true.sum(), (true & found).sum() / (true | found).sum()


def reaches(well, velocity, days, barred=None, other=np.inf):
    """The truth for `compared`, from a velocity at complex places. Steps shorten towards the well, and any `other`."""

    def truth(points):
        at, left, reached = points @ (1, 1j), np.full(len(points), float(days)), np.zeros(len(points), bool)
        moving = np.arange(len(at)) if barred is None else np.flatnonzero(~barred(at))
        for _ in range(400):
            speed = velocity(at[moving])
            nearest = np.minimum(abs(at[moving] - well), abs(at[moving] - other))
            step = np.minimum(0.1 * nearest / abs(speed), left[moving])
            at[moving] += step * velocity(at[moving] + step / 2 * speed)
            left[moving] -= step
            reached[moving] = abs(at[moving] - well) < 0.3
            moving = moving[~reached[moving] & (left[moving] > 0) & (abs(at[moving] - other) > 0.3)]
        return reached

    return truth
