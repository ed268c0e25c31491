"""Plots and views of results, which several pages share."""
