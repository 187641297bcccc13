"""The command line. Start at `main`. `commands` has a module for each command, and `text` formats their results."""
