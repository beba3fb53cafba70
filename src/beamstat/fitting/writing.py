"""The files of a fit."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
import yaml

from beamstat.exceptions import StudyError
from beamstat.figures.style import THEME
from beamstat.fitting.figures import FIGURES
from beamstat.fitting.result import Fit
from beamstat.storage.atomic import replacing

FILES = ("fit.csv", "study.yaml", "fixed.csv", "excluded.csv", *(f"{name}.png" for name in FIGURES))

_STUDY_HEADER = """\
# Written by beamstat fit: the significant errors of fit.csv. Under doubt are their 95% intervals,
# in factors on each size.
# The measurements do not give the taper, spacing, scan or spec. Set those that differ from the
# defaults; a spec, such as spec: {peak_sidelobe_db: -25, yield: 0.95}, gives a yield.
"""


def check_free(folder: Path, force: bool) -> None:
    """Refuse to replace files, which may have been edited since, unless forced to."""
    if folder.exists() and not folder.is_dir():
        raise StudyError("this is not a folder", "Give a folder as --out", file=str(folder))
    if not force and (taken := [name for name in FILES if (folder / name).exists()]):
        raise StudyError(
            f"the folder already holds {', '.join(taken)}",
            "Choose another --out, or replace them with --force",
            file=str(folder),
        )


def _csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, float_format="%.6g", lineterminator="\n").encode()


def _contents(fit: Fit, design: Mapping[str, Any]) -> dict[str, bytes]:
    contents, budget, excluded = {"fit.csv": _csv(fit.table)}, fit.budget, fit.excluded
    if "fixed" in budget:
        contents["fixed.csv"] = _csv(pd.DataFrame(budget["fixed"]).reset_index(names="element"))
        budget["fixed"] = {"file": "fixed.csv"}
    if len(excluded):
        # A spreadsheet would run a serial number such as =A1 as a formula.
        serials = excluded["unit"].str.replace(r"^(?=[-+=@])", "'", regex=True)
        contents["excluded.csv"] = _csv(excluded.assign(unit=serials))
    study = {"name": "fitted", **design, "sweep": fit.sweep | design.get("sweep", {})}
    if fit.bench.triangular:
        study["lattice"] = "triangular"
    if fit.groups:
        study["groups"] = fit.groups
    study["budget"] = budget
    if fit.doubt:
        study["doubt"] = fit.doubt
    keys = yaml.safe_dump(study, sort_keys=False, default_flow_style=None, allow_unicode=True)
    contents["study.yaml"] = (_STUDY_HEADER + keys).encode()
    with matplotlib.rc_context(THEME):
        for name, draw in FIGURES.items():
            draw(fit).savefig(image := io.BytesIO(), format="png")
            contents[f"{name}.png"] = image.getvalue()
    return contents


def write_fit(fit: Fit, folder: Path, design: Mapping[str, Any]) -> list[str]:
    """Write a fit's files, with ``design`` as further keys of its study; return their names."""
    contents = _contents(fit, design)
    try:
        for name in FILES:
            if name in contents:
                with replacing(folder / name) as partial:
                    partial.write_bytes(contents[name])
            else:
                (folder / name).unlink(missing_ok=True)  # an earlier fit's
    except OSError as error:
        cause = f"the files cannot be written ({error.strerror})"
        raise StudyError(cause, "Choose another --out", file=str(folder)) from None
    return [name for name in FILES if name in contents]
