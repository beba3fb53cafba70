"""The array and its errors: all that theory and simulation share."""
