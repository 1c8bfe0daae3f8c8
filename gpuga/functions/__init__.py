"""A user's own functions: compiling them, hashing them, and guarding and saving their state."""
