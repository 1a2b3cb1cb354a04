"""Learning from simulations which parameters go with which summaries."""
