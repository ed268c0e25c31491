"""One driver for each kind of shutter. The twins are in `simulator/_shutters`."""
