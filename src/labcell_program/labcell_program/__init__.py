"""Robot programs, digital I/O, FANUC import."""
