"""What outlives a crash: the intent before each physical act, and the result after it."""
