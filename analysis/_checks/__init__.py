"""Tests of the assumptions behind the bounds. Each warning says what to do about it."""
