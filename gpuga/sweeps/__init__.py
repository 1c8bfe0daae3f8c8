"""Many runs from one spec: plan them, run them and store them."""
