"""What a run leaves behind: run.json, readings, plate histories and recorded motions."""
