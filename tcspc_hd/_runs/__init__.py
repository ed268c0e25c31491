"""Runs added up and ready to analyse, whether they are live or saved."""
