"""Settings, the two schemes, and the loop that runs them on either device."""
