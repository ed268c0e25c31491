"""Lifetimes from the covariance between time bins. docs/lifetimes.md explains the method.

Every diagonal of the light's covariance decays with the same lifetimes, whatever its line shape.
So each lag gets a free height, and a free steady level for the vacuum and any background.
"""
