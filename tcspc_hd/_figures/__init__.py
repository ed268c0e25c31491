"""Saved figures. matplotlib is slow to import, so import these only when drawing."""
