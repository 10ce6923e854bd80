"""Protocol formats, scheduler, executor, journal, instruments."""
