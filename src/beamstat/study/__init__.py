"""Studies: reading them, refusing bad ones, and turning good ones into cells."""
