"""The window, which `tcspc-hd gui` opens."""
