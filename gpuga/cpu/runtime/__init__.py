"""What compiles the CPU stages and runs them on threads."""
