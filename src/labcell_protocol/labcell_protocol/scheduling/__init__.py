"""The scheduler: from jobs and what is under way to a timed, deadlock-free order of work."""
