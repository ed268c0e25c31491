"""The objects that analyses return, one kind in each module."""
