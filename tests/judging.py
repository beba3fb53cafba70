"""The library beside its references: theory beside simulation, and a cell beside `sky`."""

from typing import NamedTuple

import numpy as np
import pytest

import beamstat
import dense
import sky
from beamstat.model.cell import Cell
from beamstat.requirements.limits import Limit
from beamstat.simulation.batch import Batch
from beamstat.simulation.draws import Draws, layers_of
from beamstat.simulation.engines import engine_for
from beamstat.study.loading import study_from
from beamstat.tables.comparison import Comparison


class Case(NamedTuple):
    """One study's keys, as the library reads them and as the references do."""

    cell: Cell
    array: sky.Array


def cell_of(sweep, **keys):
    """The first cell of a study."""
    study = study_from({"sweep": sweep, **keys})
    return study.cell(next(study.points(*study.sweep)))


def case_of(sweep, **keys):
    return Case(cell_of(sweep, **keys), sky.Array(sweep, **keys))


def line(structure, N, K, *, taper="linear", **axes):
    """The case of a line with its errors in the sweep."""
    return case_of({"structure": structure, "N": N, "K": K, **axes}, taper=taper)


def limits_on(limits):
    return tuple(Limit.on(key, limit) for key, limit in limits.items())


def chebyshev(level):
    return {"taper": "chebyshev", "sidelobe_db": level}


def ramp(N):
    return {"taper": {"weights": (np.linspace(0.3, 1, N) ** 2).tolist()}}


def both(trials, angles=False, spec=None, **axes):
    simulated = beamstat.simulate(trials=trials, angles=angles, spec=spec, **axes)
    return simulated.assign(beamstat.predict(angles=angles, **axes).data_vars)


def verdicts(dataset):
    comparison = Comparison.of(dataset.drop_dims(["sin_theta", "u", "v"], errors="ignore"))
    directions = comparison.worst_directions(dataset) if "sin_theta" in dataset.dims else None
    return comparison.counts(directions).set_index("quantity")


def faults_if_wrong(dataset, name, factor):
    """How many cells would disagree if the theory of a statistic or a pattern were so far off."""
    wrong = dataset.assign({f"{name}_analytic": factor * dataset[f"{name}_analytic"]})
    return verdicts(wrong).loc[name, "disagrees"]


def drawn(case, trials, seed=1):
    """The engine's measurements of a case's first trials, and those units' excitations."""
    draws = Draws(case.cell, seed)
    variates = np.vstack([draws.variates(*chunk) for chunk in draws.chunks(trials)])
    by_layer = {
        (part.name, layer.kind): variates[:, columns]
        for part, layer, columns in layers_of(case.cell)
    }
    engine = engine_for(case.cell)
    found = engine.measure(Batch(engine.errors, variates, np.arange(trials)))
    return found, sky.excitations(case.array, by_layer, trials)


def axes_of(study):
    """A study's keys as `beamstat.predict` takes them."""
    left_out = (
        "sweep",
        "spec",
        "patterns",
        "simulation",
        "element_power_dbm",
        "loss_db",
        "skew_deg",
    )
    return {key: value for key, value in (study | study["sweep"]).items() if key not in left_out}


def assert_close(name, found, expected):
    """A level within 0.05 dB, and an angle within 0.5% or 0.001°."""
    close = {"rel": 0.005, "abs": 1e-3} if name.endswith("_deg") else {"abs": 0.05}
    assert found == pytest.approx(expected, **close), name


def assert_dense(study, trials=2):
    """Hold every value of a study's first units to dense direct sums."""
    sample = beamstat.sample(study, trials)
    for at, unit in enumerate(dense.units_of(study, sample)):
        for name in dense.names_in(study["spec"]):
            found, expected = sample[name].item(at), unit.value(name)
            keys = study["spec"].get("sectors", {}).get(name, ())
            if least := [key for key in keys if key.startswith("min_")]:
                # A sector that holds a null has no least level, and each search stops somewhere.
                floor = unit.offset_db(least[0].removeprefix("min_")) - 60
                found, expected = max(found, floor), max(expected, floor)
            assert_close(name, found, expected)
    return sample
