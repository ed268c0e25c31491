"""One driver for each way to fire the laser. Its twin is in `simulator/_triggers`."""
