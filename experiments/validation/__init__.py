"""Checks of the product against independent answers."""
