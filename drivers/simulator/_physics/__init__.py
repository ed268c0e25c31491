"""The light and the detector. This shares no code with `analysis`, which it is there to test."""
