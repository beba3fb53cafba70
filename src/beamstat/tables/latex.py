"""Tables of text as LaTeX that needs no package."""

import re

import pandas as pd

_SYMBOLS = {
    "−": "-",
    "∞": r"\infty",
    "×": r"\times",
    "≤": r"\le",
    "≥": r"\ge",
    "°": r"^\circ",
    "σ": r"\sigma",
    "Δ": r"\Delta",
    "λ": r"\lambda",
    "γ": r"\gamma",
    **{character: character for character in "|<>"},
}
_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        '"': r"\texttt{\char34}",
        "`": r"\`{}",
        "–": "--",
        # After the \\ that ends a row, these two would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
    | {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"${command}$" for character, command in _SYMBOLS.items()}
)


def escape_latex(text: str) -> str:
    """Make text stand for itself, on one line. Letters beyond ASCII stay as they are."""
    unjoined = re.split(r"(?<=-)(?=-)|(?<=')(?=')", " ".join(text.split()))  # no ligatures
    return "{}".join(piece.translate(_ESCAPES) for piece in unjoined)


def as_latex(table: pd.DataFrame, labels: int = 1) -> str:
    """Write a table of text as a ``tabular``, with its first ``labels`` columns flush left."""
    header, *rows = (
        " & ".join(map(escape_latex, row)) + r" \\" for row in [table.columns, *table.to_numpy()]
    )
    begin = rf"\begin{{tabular}}{{{'l' * labels}{'r' * (table.shape[1] - labels)}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])
