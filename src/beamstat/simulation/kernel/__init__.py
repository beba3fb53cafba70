"""The compiled loops. They allocate nothing, and know the model only as tables of numbers."""
