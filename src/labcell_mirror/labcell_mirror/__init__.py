"""Leader to followers, teach and replay."""
