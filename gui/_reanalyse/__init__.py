"""The Re-analyse page, with a tab for each kind of result."""
