"""Writes the pages' generated parts: ``python docs/generate.py``."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import beamstat
from beamstat.model.structures import CORRELATED, STRUCTURES

DOCS = Path(__file__).parent
FUNCTIONS = ("evaluate", "predict", "simulate", "sample", "power", "fit", "open_results")


def _as_markdown(docstring: str) -> str:
    """Turn a docstring's sections into paragraphs and lists."""
    text = re.sub(r"\n {8}", " ", docstring).replace("``", "`")
    text = re.sub(r"(?m)^    ([*\w]+): ", r"- `\1`: ", text)
    text = re.sub(r"(?m)^(Args|Returns|Raises|Attributes):\n", r"**\1**\n\n", text)
    return re.sub(r"(?m)^    ", "", text).replace("**Args**", "**Arguments**")


def _entry(name: str, function: Callable[..., object]) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call = signature.replace(parameters=bare, return_annotation=signature.empty)
    return f"## {name}\n\n`beamstat.{name}{call}`\n\n{_as_markdown(inspect.getdoc(function))}\n"


def reference() -> str:
    """Return the page of the public functions."""
    entries = [_entry(name, getattr(beamstat, name)) for name in FUNCTIONS]
    entries += [
        _entry(f"plot.{name}", getattr(beamstat.plot, name)) for name in beamstat.plot.__all__
    ]
    opening = (
        "# Public functions\n\nGenerated from their docstrings by `make generated`.\n"
        "[Python](python.md) has examples, and [theory](theory.md#the-papers-short-rules) "
        "lists `beamstat.paper`.\n"
    )
    return "\n".join([opening, *entries])


def structures() -> Figure:
    """Draw one unit's phase errors under each structure."""
    sweep = {"N": 12, "Ny": 8, "K": 3, "Ky": 2}
    boards = np.add.outer(np.arange(8), np.arange(12)) // 4
    kinds = {name: {"structure": name} for name in STRUCTURES}
    kinds |= {CORRELATED: {"structure": CORRELATED, "radius": 1.5}, "group": {"group": "board"}}
    figure = Figure((8, 3.3), layout="constrained")
    for axes, (name, keys) in zip(figure.subplots(2, 4).flat, kinds.items(), strict=True):
        budget = {name: keys | {"sigma_deg": 10}}
        unit = beamstat.sample({"sweep": sweep, "groups": {"board": boards}, "budget": budget}, 1)
        phases = np.angle(unit["excitation"], deg=True).reshape(8, 12)
        axes.imshow(phases, cmap="RdBu", vmin=-25, vmax=25, origin="lower")
        axes.vlines(np.arange(2.5, 11, 3), -0.5, 7.5, color="black", linewidth=0.8)
        axes.hlines(np.arange(1.5, 7, 2), -0.5, 11.5, color="black", linewidth=0.8)
        axes.set(title=name, xticks=[], yticks=[])
    return figure


if __name__ == "__main__":
    (DOCS / "reference.md").write_text(reference(), encoding="utf-8")
    structures().savefig(DOCS / "structures.png", dpi=100, metadata={"Software": None})
