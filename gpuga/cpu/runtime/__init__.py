"""What compiles the CPU kernels and runs them on threads."""
