"""What Python users call to solve, and the choosing and checking of a device."""
