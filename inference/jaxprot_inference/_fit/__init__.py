"""The fit by neural posterior: start at fit.py."""
