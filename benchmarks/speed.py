"""Trials a second on one thread, against other ways of doing the job: ``speed.py [NAME ...]``.

All contenders take turns within each round, and a ratio is the median over the rounds, so
that a busy machine slows them alike. beamstat computes every statistic, and its time
includes the set-up of each call.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
from phased_array import array_factor_fft
from threadpoolctl import threadpool_info, threadpool_limits

import beamstat
from beamstat.pipeline import work
from beamstat.pipeline.sources import workflow_root
from beamstat.study.loading import load_study

P, DELTA_DEG, ANGLES, MAP = 4, 45, 2049, 128
ROUNDS = 11
BLOCK = 256

RNG = np.random.default_rng(1)
SPEC = {"peak_sidelobe_db": -25}

Contender = tuple[Callable[[int], object], int]
"""A function of the trials, and the trials of one round."""


def steering(count: int, angles: int) -> np.ndarray:
    """Return the phase factors (elements, angles) of a line at half-wave spacing."""
    return np.exp(
        1j * np.pi * np.outer(np.arange(count) - (count - 1) / 2, np.linspace(-1, 1, angles))
    )


def phases(*shape: int) -> np.ndarray:
    """Draw the benchmark's discrete errors."""
    return RNG.integers(-P, P + 1, shape) * np.radians(DELTA_DEG) / (2 * P)


def plain_numpy(matrix: np.ndarray, trials: int) -> None:
    """Compute the mean and variance of a line's pattern as an engineer would."""
    for _ in range(trials // BLOCK):
        power = abs(np.exp(1j * phases(BLOCK, len(matrix))) @ matrix) ** 2
        power.mean(axis=0), power.var(axis=0)


def bare_fft(shape: tuple[int, ...], trials: int) -> None:
    """Transform single-precision blocks of the engine's own grid, and do nothing else."""
    block = np.ones((8, *shape), np.complex64)
    for _ in range(trials // len(block)):
        scipy.fft.fftn(block, axes=range(1, block.ndim))


def peer(weights: np.ndarray, trials: int) -> None:
    """Compute a panel's pattern with phased-array-modeling, from weights that are drawn already."""
    for trial in range(trials):
        abs(array_factor_fft(weights[trial % len(weights)], 0.5, 0.5, n_u=MAP, n_v=MAP)[2]) ** 2


def two_products(weights: np.ndarray, trials: int) -> None:
    """Do the same by two batched matrix products in single precision."""
    weights, matrix = (
        weights.astype(np.complex64),
        steering(weights.shape[1], MAP).astype(np.complex64),
    )
    for _ in range(trials // len(weights)):
        abs(matrix.T @ weights @ matrix) ** 2


def simulate(trials: int, **keys: Any) -> None:
    """Run beamstat with every statistic on."""
    beamstat.simulate(angles=ANGLES, trials=trials, spec=SPEC, progress=False, **keys)


def compare(title: str, baselines: dict[str, Contender], others: dict[str, Contender]) -> None:
    """Print a Markdown table of speeds, and of their ratios to each baseline."""
    contenders = baselines | others
    rates: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(1 + ROUNDS):
        for name, (function, trials) in contenders.items():
            start = time.perf_counter()
            function(trials)
            rates[name].append(trials / (time.perf_counter() - start))
    warm = {name: np.array(values[1:]) for name, values in rates.items()}
    print(f"\n| {title} | trials a second | {' | '.join(f'÷ {name}' for name in baselines)} |")
    print("| --- " * (2 + len(baselines)) + "|")
    for name, values in warm.items():
        ratios = " | ".join(f"{np.median(values / warm[baseline]):.3g}" for baseline in baselines)
        print(f"| {name} | {np.median(values):,.0f} | {ratios} |")


def lines() -> None:
    """Lines of about 256 elements. Mirrored errors need double precision in the last."""
    discrete = {"P": P, "delta_deg": DELTA_DEG}
    for N, K in ((256, 16), (260, 10), (260, 13)):
        line = partial(simulate, N=N, K=K, structure="independent")
        hard = {"delta_deg": 0.01, "taper": "chebyshev", "sidelobe_db": -60}
        compare(
            f"N = {N}, K = {K}",
            {"plain NumPy": (partial(plain_numpy, steering(N, ANGLES)), 2048)},
            {
                "bare FFT of 1,024": (partial(bare_fft, (1024,)), 32_768),
                "independent": (partial(line, **discrete), 100_000),
                "mirrored": (partial(line, **discrete, structure="mirrored"), 100_000),
                "Gaussian phase and gain": (
                    partial(line, sigma_deg=5, amplitude_rms_db=0.5),
                    50_000,
                ),
                "Chebyshev": (partial(line, **hard), 20_000),
            },
        )


def panels() -> None:
    """Panels of about 32 × 32 with two contributors."""
    budget = {
        "channel": {"sigma_deg": 4, "amplitude_rms_db": 0.5},
        "chip": {"structure": "sectional", "sigma_deg": 3},
    }
    for N in (32, 30):
        weights = np.exp(1j * phases(32, N, N))
        keys = {"N": N, "Ny": N, "K": 2, "Ky": 2, "taper": "taylor", "sidelobe_db": -30, "map": MAP}
        compare(
            f"{N} × {N}",
            {
                "array_factor_fft": (partial(peer, weights), 1024),
                "two products": (partial(two_products, weights), 4096),
            },
            {
                "bare FFT of 128 × 128": (partial(bare_fft, (MAP, MAP)), 2048),
                "beamstat": (partial(simulate, **keys, budget=budget), 20_000),
            },
        )


def designs() -> None:
    """The time of a tolerance and of a ranking, in simulations of the same cells."""
    print("\n| work | simulations |\n| --- | --- |")
    for name, stage in (("tiles", "tolerance"), ("budget", "budget"), ("panel", "budget")):
        study, ratios = load_study(workflow_root() / "config" / f"{name}.yaml"), []
        for _ in range(4):
            seconds = []
            for each in ("simulation", stage):
                start = time.perf_counter()
                work.WORK[each](study).arrays()
                seconds.append(time.perf_counter() - start)
            ratios.append(seconds[1] / seconds[0])
        print(f"| {stage} of {name}.yaml | {np.median(ratios[1:]):.1f} |")


if __name__ == "__main__":
    groups = {group.__name__: group for group in (lines, panels, designs)}
    with threadpool_limits(1):
        print("BLAS kernel:", *{pool.get("architecture") for pool in threadpool_info()} - {None})
        for name in sys.argv[1:] or groups:
            groups[name]()
