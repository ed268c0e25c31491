"""Bounds: witnesses from `_search`, certified and bet on by `_proof`.

The risk is divided here, so the guarantee rests on this folder too.
"""
