"""Analytic statistics: the exact model, and the figures of the error-free array."""
