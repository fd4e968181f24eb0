"""Step 3 by Newton's method on the sharp Lagrangian, with a barrier that keeps x in K."""
