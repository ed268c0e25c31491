"""One driver for each family of oscilloscope. Its twin is in `simulator/_digitisers`."""
