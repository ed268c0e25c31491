"""Lifetimes from a decay. Times in here are in bins, counted from the start of the first."""
