"""Trials a second on one thread, against other ways of doing the job.

All contenders take turns within each round, and a ratio is the median over the rounds, so
that a busy machine slows them alike.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.fft
from phased_array import array_factor_fft
from threadpoolctl import threadpool_info, threadpool_limits

import beamstat

M, K, P, DELTA_DEG, ANGLES = 8, 16, 4, 45, 2049
N = 2 * M * K
ROUNDS = 15
BLOCK = 256

RNG = np.random.default_rng(1)
STEERING = np.exp(1j * np.pi * np.outer(np.arange(N) - (N - 1) / 2, np.linspace(-1, 1, ANGLES)))


def phases(trials: int) -> np.ndarray:
    """Draw the benchmark's errors."""
    return RNG.integers(-P, P + 1, (trials, N)) * np.radians(DELTA_DEG) / (2 * P)


def plain_numpy(trials: int) -> None:
    """Compute the mean and variance of the pattern as an engineer would."""
    for _ in range(trials // BLOCK):
        power = abs(np.exp(1j * phases(BLOCK)) @ STEERING) ** 2
        power.mean(axis=0), power.var(axis=0)


def peer(trials: int) -> None:
    """Do the same with phased-array-modeling, at the 2048 angles that suit its FFT."""
    total, squares = np.zeros((2, ANGLES - 1))
    for weights in np.exp(1j * phases(trials)):
        field = array_factor_fft(weights[:, None], 0.5, 0.5, n_u=ANGLES - 1, n_v=1)[2]
        power = abs(field[:, 0]) ** 2
        total += power
        squares += power**2


def bare_fft(trials: int) -> None:
    """Transform zero-padded single-precision blocks, and do nothing else."""
    block = np.ones((32, ANGLES - 1), np.complex64)
    for _ in range(trials // len(block)):
        scipy.fft.fft(block)


def simulate(trials: int, **axes: object) -> None:
    """Run beamstat with every statistic on."""
    beamstat.simulate(M=M, K=K, angles=ANGLES, trials=trials, **axes)


BASELINES = {"NumPy, complex128": plain_numpy, "array_factor_fft loop": peer}
DISCRETE = {"P": P, "delta_deg": DELTA_DEG}
VARIANTS = {
    "": DISCRETE,
    ", P = inf": {"delta_deg": DELTA_DEG},
    ", Gaussian": {"sigma_deg": 14.5},
    ", spacing 0.7": DISCRETE | {"spacing": 0.7},
    ", Chebyshev −60 dB, Δ = 0.01°": {"delta_deg": 0.01, "taper": "chebyshev", "sidelobe_db": -60},
}


def main() -> None:
    """Print a Markdown table."""
    contenders: dict[str, tuple[Callable[[int], None], int]] = {
        **{name: (function, 2048) for name, function in BASELINES.items()},
        "bare single-precision FFT": (bare_fft, 32_768),
    }
    for structure in ("independent", "mirrored"):
        for variant, axes in VARIANTS.items():
            run = partial(simulate, structure=structure, **axes)
            contenders[f"beamstat, {structure}{variant}"] = (
                run,
                10_000 if "taper" in axes else 100_000,
            )

    rates: dict[str, list[float]] = {name: [] for name in contenders}
    with threadpool_limits(1):
        for _ in range(1 + ROUNDS):
            for name, (function, trials) in contenders.items():
                start = time.perf_counter()
                function(trials)
                rates[name].append(trials / (time.perf_counter() - start))
    warm = {name: np.array(values[1:]) for name, values in rates.items()}
    baseline = max((warm[name] for name in BASELINES), key=np.median)

    print("BLAS kernel:", *{pool.get("architecture") for pool in threadpool_info()} - {None})
    print("| | trials a second | times the faster baseline |\n| --- | --- | --- |")
    for name, values in warm.items():
        print(f"| {name} | {np.median(values):,.0f} | {np.median(values / baseline):.1f} |")


if __name__ == "__main__":
    main()
