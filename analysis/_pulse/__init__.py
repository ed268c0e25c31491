"""The photon numbers of the whole pulse: learning its mode, bounding them, and what they show."""
