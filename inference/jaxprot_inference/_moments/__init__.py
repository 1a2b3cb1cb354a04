"""The method of simulated moments, with likelihood-ratio gradients."""
