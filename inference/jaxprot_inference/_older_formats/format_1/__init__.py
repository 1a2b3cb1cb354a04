"""Applying the estimators of format 1, which hold a neural posterior and a learned likelihood."""
