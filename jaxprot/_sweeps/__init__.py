"""Sweeps over grids of parameters, and runs larger than memory."""
