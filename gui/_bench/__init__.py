"""The window's use of the instruments, by one activity at a time."""
