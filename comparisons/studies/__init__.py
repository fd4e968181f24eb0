"""Many runs from one file: plan them, run them in worker processes, and store each."""
