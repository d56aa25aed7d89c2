"""The `eon-gym` command, with one module for each subcommand."""
