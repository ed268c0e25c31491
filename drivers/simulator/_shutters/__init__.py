"""Twins of the shutters."""
