"""The cost of a fit, and how often it is right: ``fitting.py [NAME ...]``. Needs Linux."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from beamstat.api import evaluate
from beamstat.fitting.api import fit
from beamstat.fitting.bench import Layout
from budgets import BEAMSTAT, measure

PHASES_DEG = {"independent": 4.0, "sectional": 3.0, "repeated": 1.0}
DRAWS, FITTED_STUDIES = 1000, 100
GROUPS = {
    "board": [str(n) for n in np.repeat(range(5), [3, 9, 5, 10, 5])],
    "rail": [str(n * n % 7) for n in range(32)],
}
"""Irregular, and across the tiles and each other. Only the boards have an error."""
BOARD_DEG = {"board": 2.0}


def made_up(
    rng: np.random.Generator, layout: Layout, units: int, fixed: np.ndarray, missing: float
) -> pd.DataFrame:
    """Draw units with `PHASES_DEG`, gains of a tenth of that in dB, and rows missing at random."""
    errors = np.tile(fixed, (2, units, 1))
    for structure, rms in (PHASES_DEG | (BOARD_DEG if layout.groups else {})).items():
        sources = layout.sources(structure)
        errors += rng.normal(0, rms, (2, units, sources.count))[..., sources.source]
    unit, element = np.indices(errors[0].shape).reshape(2, -1)
    phases = (errors[0] + rng.uniform(0, 360, (units, 1))) % 360
    columns = {"phase_deg": phases.ravel(), "gain_db": errors[1].ravel() / 10}
    table = pd.DataFrame({"unit": unit, "element": element, **columns})
    return table[rng.random(len(table)) >= missing].round(3)


def cost() -> None:
    """``beamstat fit`` on 200 units of 1,024 elements, with its figures, in a fresh process."""
    rng = np.random.default_rng(1)
    for layout, missing, faults, suffix in (
        (Layout(32, 32, 2, 2), 0.0, 0, "csv"),
        (Layout(32, 32, 2, 2), 0.02, 200, "csv"),
        (Layout(1024, 1, 8, 1), 0.02, 200, "csv"),
        (Layout(1024, 1, 8, 1), 0.0, 0, "xlsx"),
    ):
        table = made_up(rng, layout, 200, rng.normal(0, 2, layout.size), missing)
        table.loc[rng.choice(table.index, faults), "phase_deg"] += 90
        table.loc[rng.choice(table.index, faults), "gain_db"] -= 40
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, f"bench.{suffix}")
            (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
            sizes = [f"--{name}={getattr(layout, name)}" for name in ("N", "K", "Ky")]
            spent = measure([*BEAMSTAT, "fit", str(path), *sizes], Path(scratch))
        print(f"{layout}, {suffix}, {missing:.0%} missing, {2 * faults} faults: {spent}")


def coverage() -> None:
    """The share of intervals that hold the true rms, and of structures called significant."""
    rng = np.random.default_rng(2)
    for layout, units, fixed_rms, missing in (
        (Layout(32, 1, 4, 1), 20, 2.0, 0.0),
        (Layout(32, 1, 4, 1), 4, 0.0, 0.0),
        (Layout(32, 1, 4, 1), 20, 0.0, 0.2),
        (Layout(8, 4, 2, 2), 12, 2.0, 0.05),
        (Layout(32, 1, 4, 1, GROUPS), 20, 2.0, 0.1),
    ):
        if layout.groups:
            rng = np.random.default_rng(3)  # so that this design can be run alone
        fixed = rng.normal(size=layout.size)
        fixed = fixed_rms * (fixed - fixed.mean()) / fixed.std()
        tables, flagged = [], 0
        for _ in range(DRAWS):
            table = made_up(rng, layout, units, fixed, missing).drop(columns="gain_db")
            result = fit(table, N=layout.N, K=layout.K, Ky=layout.Ky, groups=layout.groups)
            tables.append(result.table)
            flagged += bool(len(result.excluded))
        rows = pd.concat(tables, ignore_index=True)
        rows["true"] = (
            rows["structure"].map(PHASES_DEG | BOARD_DEG | {"fixed": fixed_rms}).fillna(0)
        )
        rows["covered"] = rows["true"].between(rows["low"], rows["high"])
        print(f"\n{units} units of {layout}, {len(layout.groups)} groups, {missing:.0%} missing")
        print(rows.groupby("structure")[["true", "rms", "covered", "significant"]].mean().round(3))
        print(f"fits that name an outlier: {flagged / DRAWS:.1%}")


def yield_coverage() -> None:
    """The share of fitted studies whose range of yield holds that of the true budget."""
    rng, layout = np.random.default_rng(3), Layout(32, 1, 4, 1)
    study = {"sweep": {"N": 32, "K": 4, "sidelobe_db": -30}, "taper": "taylor", "patterns": False}
    study |= {"spec": {"peak_sidelobe_db": -23}, "simulation": {"trials": 4000}}
    for units, fixed_rms in ((20, 0.0), (20, 2.0), (6, 0.0)):
        fixed = rng.normal(0, fixed_rms, layout.size)
        budget = {
            name: {"structure": name, "sigma_deg": rms, "amplitude_rms_db": rms / 10}
            for name, rms in PHASES_DEG.items()
        } | {"fixed": {"phase_deg": fixed, "amplitude_db": fixed / 10}}
        many = {"budget": budget, "simulation": {"trials": 200_000}}
        true = evaluate(study | many, progress=False).answers["yield"].item()
        answers = []
        for _ in range(FITTED_STUDIES):
            result = fit(made_up(rng, layout, units, fixed, 0.0), K=layout.K)
            fitted = study | {"budget": result.budget, "doubt": result.doubt}
            answers.append(evaluate(fitted, progress=False).answers)
        rows = pd.concat(answers)
        held = {
            name: ((rows[f"{name}_low"] <= true) & (true <= rows[f"{name}_high"])).mean()
            for name in ("doubt", "yield")
        }
        print(
            f"{units} units, {fixed_rms}° fixed, true yield {true:.1%}: "
            f"in {held['doubt']:.0%} of the ranges, and {held['yield']:.0%} of sampling intervals",
            flush=True,
        )


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (cost, coverage, yield_coverage)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
