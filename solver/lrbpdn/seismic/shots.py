"""Telling the shots that noise has ruined from those that are only hard to predict."""

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.cells import Cells
from lrbpdn.core.scale import first_fit
from lrbpdn.options import Options
from lrbpdn.seismic.geometry import Geometry
from lrbpdn.study import Study

_RUINED = 5.0
_UNEXPLAINED = 0.65


def ruined(shot: Array, errors: Array) -> Array:
    """For each shot number, whether its mean error is many times that of a typical shot."""
    counts = np.bincount(shot)
    means = np.bincount(shot, np.abs(errors)) / np.maximum(counts, 1)
    return means > _RUINED * np.median(means[counts > 0])


def beyond_repair(shot: Array, errors: Array, sizes: Array) -> Array:
    """Those of the `ruined` that the fit hardly explains. In clean data the end shots stand out too."""
    return ruined(shot, errors) & (np.bincount(shot, errors) > _UNEXPLAINED * np.bincount(shot, sizes))


def robust_errors(cells: Cells, geometry: Geometry, seed: int) -> Array:
    """What a quick robust fit leaves of each cell of a transformed slice, in the data's units."""
    study = Study(cells, (None, None), "float32", seed)
    options = Options(smooth_rows=4.0 if geometry.transform == "midpoint_offset" else 0.0)
    problem = study.problem(options)
    factors = first_fit(problem, study.most_columns(options), study.rng(2))[1]
    return np.abs(factors.residual(problem)).astype(np.float64) * study.sampling.unit
