"""Servers on loopback, and the grammar of the commands that they receive."""
