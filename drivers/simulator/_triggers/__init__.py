"""Twins of the trigger generators, and a laser that fires by itself."""
