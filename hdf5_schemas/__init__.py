"""The run-file format: its machine-readable schema, `format-1.json`, and its validator."""

from tcspc_hd.hdf5_schemas._validate import validate

__all__ = ["validate"]
