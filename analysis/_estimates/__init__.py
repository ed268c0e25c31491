"""Estimates with standard errors. Unlike the bounds, they carry no guarantee."""
