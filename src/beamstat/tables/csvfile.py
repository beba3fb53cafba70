"""CSV files, at full precision."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from beamstat.storage.atomic import replacing


def write_csv(path: str | Path, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write a table, or its pieces one after another."""
    pieces = [table] if isinstance(table, pd.DataFrame) else table
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(pieces):
            # Python spells its own floats as NumPy does, in two thirds of the time.
            plain = piece.astype(dict.fromkeys(piece.select_dtypes("float64"), object))
            plain.to_csv(file, index=False, header=number == 0, lineterminator="\n")
