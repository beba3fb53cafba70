"""The values that a study lists or has read from files, in forms that it can read again."""

import numpy as np
import pandas as pd

from beamstat.study.grid import Study


def weights_table(study: Study) -> pd.DataFrame:
    """Return the weights: by element for a line, and by row and column for a panel."""
    matrix = study.taper.matrix
    row, column = np.indices(matrix.shape).reshape(2, -1)
    places = {"row": row, "column": column} if len(matrix) > 1 else {"element": column}
    phases = {"phase_deg": np.ravel(study.taper.phase_deg)} if study.taper.phase_deg else {}
    return pd.DataFrame(places | {"amplitude": matrix.ravel()} | phases)


def element_table(study: Study) -> pd.DataFrame:
    """Return the element's pattern."""
    element = study.element
    axes = {name: getattr(element, name) for name in ("frequency_ghz", "theta_deg", "phi_deg")}
    axes = {name: values for name, values in axes.items() if len(values or ()) > 1}
    index = pd.MultiIndex.from_product(axes.values(), names=list(axes))
    return pd.DataFrame({"gain_db": np.ravel(element.gain_db or ())}, index).reset_index()


def known_errors_table(study: Study) -> pd.DataFrame:
    """Return the listed errors of each contributor that has any, by source."""
    parts = [
        pd.DataFrame({"phase_deg": each.phase_deg or 0.0, "amplitude_db": each.amplitude_db or 0.0})
        .rename_axis("source")
        .reset_index()
        .assign(contributor=name)
        for name, each in study.budget.items()
        if each.is_listed
    ]
    return pd.concat(parts)[["contributor", "source", "phase_deg", "amplitude_db"]]
