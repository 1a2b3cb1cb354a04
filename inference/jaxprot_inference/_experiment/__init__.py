"""Comparing conditions."""
