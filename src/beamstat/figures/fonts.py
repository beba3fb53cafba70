"""The fonts of saved figures: one that is quick to embed, and others for any script in a name."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from string import printable

from fontTools import subset  # type: ignore[import-untyped]
from matplotlib import font_manager

from beamstat.figures.style import FONT

_LEAN = "beamstat Sans"
_SYMBOLS = "−–°±×…∞²³₁·Δγθλσφψ"
_NAMES = {1: _LEAN, 4: _LEAN, 6: _LEAN.replace(" ", ""), 16: _LEAN}  # by their OpenType IDs


def _write_lean_font(path: Path, characters: str) -> None:
    options = subset.Options(legacy_kern=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    with subset.load_font(font_manager.findfont(FONT), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text=characters)
        subsetter.subset(font)
        for record in font["name"].names:
            record.string = _NAMES.get(record.nameID, record.string)
        font.save(path)


def fallbacks_for(text: str) -> list[str]:
    """Name installed fonts for those characters of a text that the theme's font lacks."""
    own, families = font_manager.get_font(font_manager.findfont(FONT)), []
    missing = {code for code in map(ord, text) if not own.get_char_index(code)}
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        if missing and entry.style == "normal" and "Last Resort" not in entry.name:
            font = font_manager.get_font(entry.fname)
            if found := {code for code in missing if font.get_char_index(code)}:
                families.append(entry.name)
                missing -= found
    return families


@contextmanager
def families_for(names: str) -> Iterator[list[str]]:
    """Give the font families for figures that hold some names, in the order to try them.

    The first is the theme's font cut down to the usual characters. Matplotlib cuts a font anew
    for each PDF, which for the whole font takes longer than drawing the figure.
    """
    listed = font_manager.fontManager.ttflist
    with tempfile.TemporaryDirectory() as folder:
        _write_lean_font(path := Path(folder, "lean.ttf"), printable + _SYMBOLS + names)
        font_manager.fontManager.addfont(path)
        try:
            yield [_LEAN, *fallbacks_for(names), "sans-serif"]
        finally:
            listed[:] = [entry for entry in listed if entry.name != _LEAN]
