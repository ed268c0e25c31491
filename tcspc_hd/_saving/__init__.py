"""Writing files other than run files, without losing what is there."""
