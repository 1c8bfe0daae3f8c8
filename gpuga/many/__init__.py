"""The parts of `solve_many`: its inputs, their grouping, and the results with their exports."""
