"""Many runs from one spec: plan them, run them, store them and report on them."""
