"""Analytic statistics: the exact model, and the paper's short rules beside it."""
