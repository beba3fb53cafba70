"""The fonts of saved figures: the theme's own, and others for any script in a name.

Matplotlib falls back only to the families that it is given. Giving it all 29 of a plain Debian
doubles the time of a small figure, from 0.11 to 0.20 s, and logs warnings about their weights.
This search takes 3 ms, or 30 ms if a letter is missing.
"""

from matplotlib import font_manager

from beamstat.figures.style import FONT


def fallbacks_for(text: str) -> list[str]:
    """Name installed fonts for those characters of a text that the theme's font lacks."""
    own, families = font_manager.get_font(font_manager.findfont(FONT)), []
    missing = {code for code in map(ord, text) if not own.get_char_index(code)}
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        if missing and entry.style == "normal" and "Last Resort" not in entry.name:
            try:
                font = font_manager.get_font(entry.fname)
            except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
                continue
            if found := {code for code in missing if font.get_char_index(code)}:
                families.append(entry.name)
                missing -= found
    return families
