"""What a user may ask for: the options, the operators, the presets, and a job made of them."""
