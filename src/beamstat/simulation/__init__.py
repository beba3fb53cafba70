"""Monte Carlo estimates, made from drawn realisations alone."""
