"""The Acquire page."""
