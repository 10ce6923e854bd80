"""The subcommands of `labcell`. Each module has a `register(app)`, and imports what is slow only when it runs."""
