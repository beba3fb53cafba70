"""What choosing among 200 priced designs costs, over simulating their cells: ``choice.py``."""

import time
from collections.abc import Callable
from statistics import median

import beamstat

ROUNDS, GOAL = 3, 1.5
SIZES = [0.5 * step for step in range(1, 11)]
KEYS = {
    "taper": "taylor",
    "budget": {
        "shifter": {"bits": [5, 6]},
        "channel": {"sigma_deg": SIZES, "amplitude_rms_db": 0.5},
        "chip": {"structure": "sectional", "sigma_deg": SIZES},
    },
}
COST = {
    "shifter_bits": {5: 0, 6: 120},
    "channel_sigma_deg": {size: 1500 / size for size in SIZES},
    "chip_sigma_deg": {size: 600 / size for size in SIZES},
}


def core_seconds(work: Callable[[], object]) -> float:
    """Return the processor time of a call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(scans: list[float]) -> None:
    """Take turns between the whole answer and the plain simulation."""
    sweep = {"N": 64, "K": 4, "sidelobe_db": -30, "scan_deg": scans}
    limits = {"peak_sidelobe_db": -25}
    spec = limits | {"yield": 0.95} | ({"over": "scan_deg"} if len(scans) > 1 else {})
    study = KEYS | {"sweep": sweep, "spec": spec, "cost": COST, "patterns": False}

    def plain() -> object:
        return beamstat.simulate(**KEYS, **sweep, spec=limits, angles=False, progress=False)

    def priced() -> object:
        return beamstat.evaluate(study, progress=False).answer

    beamstat.simulate(N=8, sigma_deg=1, trials=10)  # loads the engine
    pairs = [(core_seconds(priced), core_seconds(plain)) for _ in range(ROUNDS)]
    ratio = median(whole / alone for whole, alone in pairs)
    print(f"beams: {len(scans)}; {pairs[-1][0]:.1f} s, {ratio:.2f} times (goal {GOAL})", flush=True)


if __name__ == "__main__":
    compare([30])
    compare([0, 45])
