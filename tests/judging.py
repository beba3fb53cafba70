"""Theory and simulation of one sweep, side by side."""

import beamstat
from beamstat.tables.comparison import Comparison


def both(trials, angles=False, spec=None, **axes):
    simulated = beamstat.simulate(trials=trials, angles=angles, spec=spec, **axes)
    return simulated.assign(beamstat.predict(angles=angles, **axes).data_vars)


def verdicts(dataset):
    comparison = Comparison.of(dataset.drop_dims("sin_theta", errors="ignore"))
    directions = comparison.worst_directions(dataset) if "sin_theta" in dataset.dims else None
    return comparison.counts(directions).set_index("quantity")
