"""Work on a whole large problem. The host does it for either device, so it has no twins."""
