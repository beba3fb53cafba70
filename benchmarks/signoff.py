"""What requirements, beams and apertures cost on one thread: ``signoff.py [NAME ...]``.

Contenders take turns within each round, and a ratio is the median over the rounds. Times are
those of the processor, and include the set-up of each call.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import beamstat
from beamstat.pipeline import work
from beamstat.pipeline.sources import workflow_root
from beamstat.study.loading import load_study

ROUNDS = 9
RNG = np.random.default_rng(1)
SIDELOBE = {"peak_sidelobe_db": -20}
CHANNEL = {"channel": {"sigma_deg": 4, "amplitude_rms_db": 0.5}}
BUDGET = CHANNEL | {"chip": {"structure": "sectional", "sigma_deg": 3}}
TAYLOR = {"taper": "taylor", "sidelobe_db": -30}
LINE = {"N": 256, "K": 8, "scan_deg": 25, "budget": BUDGET, **TAYLOR}
PANEL = {"N": 32, "Ny": 32, "K": 4, "Ky": 4, "scan_deg": 40, "budget": BUDGET, **TAYLOR}

Contender = tuple[Callable[[int], object], int]
"""A function of the units, and the units of one round."""


def simulation(units: int, keys: dict[str, Any], **more: Any) -> Contender:
    """Return a simulation without patterns, of the peak sidelobe and any further spec."""
    keys = keys | more | {"spec": SIDELOBE | more.get("spec", {})}
    return lambda n: beamstat.simulate(trials=n, angles=False, progress=False, **keys), units


def compare(title: str, contenders: dict[str, Contender]) -> None:
    """Print each contender's time for a unit, and that over the first one's."""
    seconds = np.empty((1 + ROUNDS, len(contenders)))
    for row in seconds:
        for at, (function, units) in enumerate(contenders.values()):
            start = time.process_time()
            function(units)
            row[at] = (time.process_time() - start) / units
    print(f"\n| {title} | µs a unit | times the first |\n| --- | --- | --- |")
    for name, own in zip(contenders, seconds[1:].T, strict=True):
        print(f"| {name} | {1e6 * np.median(own):,.1f} | {np.median(own / seconds[1:, 0]):.3g} |")


def masks() -> None:
    """Masks, a sector and the rms sidelobe on a panel."""
    specs = {
        "peak sidelobe alone": {},
        "FCC 25.218": {"masks": {"m": {"standard": "fcc-25.218-ku", "input_density_dbw": -24}}},
        "a mask in every direction": {
            "masks": {"m": {"points_db": [[12, -24], [30, -28], [90, -28]]}}
        },
        "a sector": {
            "sectors": {"s": {"theta_deg": [60, 80], "phi_deg": [90, 200], "max_db": -30}}
        },
        "rms sidelobe": {"rms_sidelobe_db": -40},
    }
    for element in ("isotropic", "cosine"):
        keys = PANEL | {"element": element}
        contenders = {name: simulation(6000, keys, spec=spec) for name, spec in specs.items()}
        compare(f"32 × 32, {element}", contenders)


def beams() -> None:
    """A monopulse against its sum alone."""
    for title, keys, units in (("line of 256", LINE, 60_000), ("32 × 32", PANEL, 5000)):
        monopulse = keys | {"difference": {"kind": "bayliss", "sidelobe_db": -30}}
        compare(
            title,
            {
                "the sum alone": simulation(units, keys),
                "boresight and null depth": simulation(
                    units, monopulse, spec={"boresight_error_deg": 0.1, "null_depth_db": -30}
                ),
                "difference sidelobes": simulation(
                    units, monopulse, spec={"difference_sidelobe_db": -20}
                ),
            },
        )


def sunflower(count: int, across: float) -> np.ndarray:
    """Return x and y of elements that fill a disc evenly, in wavelengths."""
    n = np.arange(count)
    places = across / 2 * np.sqrt((n + 0.5) / count) * np.exp(1j * n * np.pi * (3 - 5**0.5))
    return np.array([places.real, places.imag])


def disc(across: float) -> np.ndarray:
    """Return the visible directions of a grid with four samples to a lobe, shaped (count, 3)."""
    u, v = np.meshgrid(*[np.arange(-1, 1 + 1e-9, 1 / (4 * across))] * 2)
    seen = np.hypot(u, v) <= 1
    return np.array([u[seen], v[seen], np.sqrt(np.maximum(1 - u[seen] ** 2 - v[seen] ** 2, 0))]).T


def bare_product(matrix: np.ndarray, units: int) -> None:
    """Multiply drawn excitations by a ready matrix of phasors, and do nothing else."""
    block = np.ones((128, len(matrix)), np.complex64)
    for _ in range(units // len(block)):
        block @ matrix


def plain_sums(directions: np.ndarray, places: np.ndarray, units: int) -> None:
    """Sum each displaced unit's field as an engineer would."""
    for _ in range(units):
        moved, excitations = places + RNG.normal(0, 0.02, places.shape), np.ones(places.shape[1])
        np.exp(2j * np.pi * directions @ moved) @ excitations


def apertures() -> None:
    """Free positions and mechanical errors, with the peak sidelobe over the whole disc."""
    x, y = places = sunflower(256, 19)
    matrix = np.exp(2j * np.pi * disc(19)[:, :2] @ places).T.astype(np.complex64, order="C")
    free = {"positions": {"x_wavelengths": x, "y_wavelengths": y}, "budget": CHANNEL}
    compare(
        "256 free elements, 19 λ across",
        {
            "a bare complex64 product": (partial(bare_product, matrix), 2048),
            "beamstat": simulation(4000, free),
            "beamstat, cosine at 30°": simulation(4000, free, element="cosine", scan_deg=30),
        },
    )
    sizes = {"N": 16, "Ny": 16, "K": 4, "Ky": 4, "frequency_ghz": 28, "spacing_mm": 5.2}
    mount = {"position_rms_mm": 0.1, "height_rms_mm": 0.2, "tilt_rms_deg": 0.5}
    warp = {"radius": 4, "height_rms_mm": 0.3, "calibrated": True}
    budget = {
        "mount": mount | {"structure": "sectional"},
        "warp": warp | {"structure": "correlated"},
    }
    moving = sizes | TAYLOR | {"scan_deg": 50, "budget": CHANNEL | budget}
    lattice = np.vstack([0.4857 * (np.indices((16, 16)).reshape(2, -1) - 7.5), np.zeros(256)])
    compare(
        "16 × 16 with all mechanical errors",
        {
            "plain sums": (partial(plain_sums, disc(16 * 0.4857), lattice), 20),
            "beamstat, cosine": simulation(2000, moving, element="cosine"),
            "beamstat, isotropic": simulation(2000, moving),
        },
    )


def recheck() -> None:
    """The simulation's shard of each shipped study, with its second measurement and without."""
    print("\n| shard of | seconds | with the recheck, more by |\n| --- | --- | --- |")
    for name in ("budget", "panel", "terminal", "radar", "station"):
        study = load_study(workflow_root() / "config" / f"{name}.yaml")
        experiment, seconds = work.shard_experiment(study), np.empty((3, 2))
        for row in seconds:
            for at, run in enumerate(
                (lambda c, e=experiment, **_: e.simulate(c), experiment.simulate)
            ):
                start = time.process_time()
                work.simulation_shard(study, run).arrays()
                row[at] = time.process_time() - start
        without, added = np.median(seconds[1:, 0]), np.median(np.diff(seconds[1:]))
        print(f"| {name}.yaml | {without:.2f} | {added:.2f} s |")


if __name__ == "__main__":
    groups = {group.__name__: group for group in (masks, beams, apertures, recheck)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or groups:
            groups[name]()
