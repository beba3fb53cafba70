"""Theory and simulation of one sweep, side by side."""

import numpy as np

import beamstat
import sky
from beamstat.simulation.draws import Draws, layers_of
from beamstat.simulation.engine import Engine
from beamstat.tables.comparison import Comparison


def both(trials, angles=False, spec=None, **axes):
    simulated = beamstat.simulate(trials=trials, angles=angles, spec=spec, **axes)
    return simulated.assign(beamstat.predict(angles=angles, **axes).data_vars)


def verdicts(dataset):
    comparison = Comparison.of(dataset.drop_dims(["sin_theta", "u", "v"], errors="ignore"))
    directions = comparison.worst_directions(dataset) if "sin_theta" in dataset.dims else None
    return comparison.counts(directions).set_index("quantity")


def drawn(cell, trials):
    """The engine's measurements of a cell's first trials, and those units' excitations."""
    draws = Draws(cell, 1)
    variates = np.vstack([draws.variates(*chunk) for chunk in draws.chunks(trials)])
    return Engine(cell).measure(variates), sky.excitations(cell, layers_of(cell), variates)
