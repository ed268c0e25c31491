"""Twins of the oscilloscopes: simulated instruments that follow their manuals."""
