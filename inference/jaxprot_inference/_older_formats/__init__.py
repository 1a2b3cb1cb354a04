"""Estimators that earlier releases stored: start at adapter.py."""
