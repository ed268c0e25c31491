"""The most that a run may have, whether it is taken, imported, re-binned or planned."""

MOST_BINS = 10_000
MOST_SAMPLES_PER_BIN = 4096
