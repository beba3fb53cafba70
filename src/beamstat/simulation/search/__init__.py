"""Searches of units' fields: samples show each lobe, and an ascent finds its very top."""
