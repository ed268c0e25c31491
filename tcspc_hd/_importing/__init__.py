"""Turning records that were saved elsewhere into a run file."""
