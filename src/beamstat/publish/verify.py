"""Checking a bundle: its files against their checksums, and its numbers against its study."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from beamstat.exceptions import ResultsError, StudyError
from beamstat.model.quantities import Results
from beamstat.pipeline import work
from beamstat.publish.contents import CHECKSUMS, files_in, sha256
from beamstat.simulation.evaluate import Experiment
from beamstat.storage.results import open_results, study_of
from beamstat.study import limits
from beamstat.study.grid import Point, Study
from beamstat.study.loading import load_study

_SHARE_OF_STDERR = 0.02
_SEARCH_DB = 0.005  # how far one version's search may put a sidelobe from another's


@dataclass
class Findings:
    """How much was checked, and a line for each thing that differs."""

    files: int = 0
    cells: int = 0
    differences: list[str] = field(default_factory=list)


def _check_files(folder: Path, findings: Findings) -> None:
    present = files_in(folder)
    if CHECKSUMS not in present:
        raise ResultsError(f"{folder} has no {CHECKSUMS}, so it is not a whole bundle.")
    for line in present.pop(CHECKSUMS).read_text(encoding="utf-8", errors="replace").splitlines():
        entry = re.fullmatch(r"([0-9a-f]{64}) [ *](.+)", line)
        if entry is None:
            findings.differences.append(f"{CHECKSUMS}: cannot read the line {line[:80]!r}")
            continue
        findings.files += 1
        checksum, name = entry.groups()
        path = present.pop(name, None)
        if path is None:
            findings.differences.append(f"{name}: missing")
        elif sha256(path) != checksum:
            findings.differences.append(f"{name}: differs from its checksum")
    findings.differences += [f"{name}: not listed in {CHECKSUMS}" for name in present]


def _allowance(name: str, fresh: Results, trials: int) -> float | np.ndarray:
    """Return how far another machine's rounding can move a value."""
    if name.startswith("yield"):
        return 2.5 / trials  # a trial or two on the very limit
    if name.startswith("peak_sidelobe"):
        return 0.02
    quantity, _, source = name.rpartition("_")
    size = np.nan_to_num(np.abs(fresh[name]))
    if source == "simulated":
        return _SHARE_OF_STDERR * fresh[f"{quantity}_stderr"] + 1e-9 * size
    if source == "stderr":  # near a null, it is itself mostly rounding
        return _SHARE_OF_STDERR * size + (1e-3 * np.max(size) if np.ndim(size) else 0)
    if "_deg" in name:  # found by a search
        return 1e-4 * size + 1e-9
    scale = np.max(size) if np.ndim(size) else abs(1 - float(fresh["peak_power_analytic"]))
    return 1e-9 * size + 1e-13 * scale + 1e-20


def _yields_in_doubt(study: Study, point: Point) -> Results:
    """Return how far each yield moves with the units whose level is all but on its limit."""

    def with_slack(more: float) -> Results:
        searched = (replace(r, slack=r.slack + more) if r.slack else r for r in study.requirements)
        experiment = Experiment(
            study.simulation.trials, study.simulation.seed, None, tuple(searched)
        )
        return experiment.simulate(study.cell(point))

    looser, tighter = with_slack(_SEARCH_DB), with_slack(-_SEARCH_DB)
    return {name: looser[name] - tighter[name] for name in looser if name.startswith("yield")}


def _differences_in(study: Study, stored: xr.Dataset, index: tuple[int, ...]) -> Iterator[str]:
    point = {
        name: values[at] for (name, values), at in zip(study.sweep.items(), index, strict=True)
    }
    fresh = work.analytic(study).evaluate(point) | work.simulation(study).evaluate(point)
    in_doubt = cache(partial(_yields_in_doubt, study, point))
    for name, value in fresh.items():
        if name not in stored:
            continue  # a variable that a later version added, or a file reported missing above
        kept = stored[name].variable[index].to_numpy()
        beyond = np.abs(kept - value) - _allowance(name, fresh, study.simulation.trials)
        if name.startswith("yield") and beyond > 0:
            beyond -= in_doubt().get(name, 0)
        differs = np.ravel(~((beyond <= 0) | (np.isnan(kept) & np.isnan(value))))
        if differs.any():
            old, new = (np.ravel(v)[differs.argmax()] for v in (kept, value))
            yield f"cell {study.describe(point)}: {name} is {old:.9g}, but recomputes as {new:.9g}"


def _check_numbers(folder: Path, cells: int, findings: Findings) -> None:
    study = load_study(folder / "study.yaml")
    with open_results(folder) as stored:
        carried = study_of(stored)
        if (carried.sweep, carried.angles) != (study.sweep, study.angles):
            raise ResultsError("study.yaml sweeps other cells or angles than the datasets hold.")
        chosen = np.random.default_rng(0).choice(
            study.cells, min(cells, study.cells), replace=False
        )
        for flat in np.sort(chosen):
            index = tuple(map(int, np.unravel_index(flat, study.shape)))
            findings.differences += _differences_in(study, stored, index)
            findings.cells += 1


def verify(bundle: Path, cells: int) -> Findings:
    """Check a bundle's folder or archive, recomputing up to ``cells`` cells."""
    if not bundle.exists():
        raise ResultsError(f"{bundle} does not exist. Name a publication folder or its archive.")
    if not bundle.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            _unpack(bundle, Path(folder))
            return verify(Path(folder), cells)
    findings = Findings()
    _check_files(bundle, findings)
    try:
        with threadpool_limits(1):  # as in a job
            _check_numbers(bundle, cells, findings)
    except (ResultsError, StudyError, RuntimeError) as error:
        findings.differences.append(f"The numbers cannot be checked: {error}")
    return findings


def _unpack(archive_path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(archive_path) as archive:
            room = min(limits.OUTPUT_BYTES, shutil.disk_usage(folder).free)
            if sum(item.file_size for item in archive.infolist()) > room:
                raise ResultsError(f"{archive_path} would unpack to more than {room:,} bytes.")
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise ResultsError(
            f"{archive_path} is neither a folder nor a sound archive: {error}"
        ) from None
