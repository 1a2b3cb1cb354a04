"""Derivatives of means over cells, by the likelihood ratio."""
