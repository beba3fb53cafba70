"""Answers about a design: its yield, its ranking of contributors, and its tolerances."""
