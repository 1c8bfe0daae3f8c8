"""The engine that runs a scheme's plan, the loop round it, and what a run leaves behind."""
