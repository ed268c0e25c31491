"""The commands `channel`, `qkd` and `paper`."""
