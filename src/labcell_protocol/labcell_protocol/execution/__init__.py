"""The executor: it follows the schedule, keeps the journal, and recovers from whatever interrupts it."""
