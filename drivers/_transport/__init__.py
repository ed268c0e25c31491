"""Links to instruments: VISA, serial ports and binary blocks."""
