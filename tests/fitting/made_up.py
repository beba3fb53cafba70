"""Bench data drawn from the definitions of the structures, without the package's own model."""

import numpy as np
import pandas as pd


def design(structure, N, Ny=1, K=1, Ky=1, signed=True):
    """The matrix from a structure's sources to the elements."""
    sources, signs = [], []
    for j, i in np.ndindex(Ny, N):
        left = structure == "mirrored" and i < N / 2
        image = (N - 1 - i, Ny - 1 - j) if left else (i, j)
        sources.append(
            {
                "independent": (i, j),
                "sectional": (i // K, j // Ky),
                "repeated": (i % K, j % Ky),
                "mirrored": ((image[0] - N // 2) % K, image[1] % Ky),
                "row": (j,),
                "column": (i,),
            }[structure]
        )
        signs.append(-1 if left and signed else 1)
    return np.array([[its == s for s in sorted(set(sources))] for its in sources]) * np.c_[signs]


def draw(rng, units, rms, **array):
    """Errors by unit and element."""
    designs = {name: design(name, **array) for name in rms}
    return sum(rng.normal(0, rms[name], (units, Z.shape[1])) @ Z.T for name, Z in designs.items())


def long_table(**quantities):
    """A row for each unit and element that has a value."""
    unit, element = np.indices(next(iter(quantities.values())).shape).reshape(2, -1)
    columns = {name: values.ravel() for name, values in quantities.items()}
    table = pd.DataFrame({"unit": [f"SN{u}" for u in unit], "element": element, **columns})
    return table.dropna(subset=list(quantities), how="all")


def rows(result, quantity="phase_deg"):
    return result.table.query("quantity == @quantity").set_index("structure")
