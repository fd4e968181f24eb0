"""Step 3 beyond the current basin: over declared pieces, or by seeded restarts."""
