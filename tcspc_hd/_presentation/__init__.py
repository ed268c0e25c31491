"""Words and curves that the terminal, the figures and the window share."""
