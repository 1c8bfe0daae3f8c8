"""The steps of a plan that call a user's function, with one file for each role or kind."""
