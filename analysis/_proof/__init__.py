"""The mathematics that the guarantee rests on. A fault here can make a bound wrong.

docs/bounds.md gives the proof, and names the module of each step.
"""
