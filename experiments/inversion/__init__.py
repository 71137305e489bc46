"""Fits, from a plain optax loop to real measurements."""
