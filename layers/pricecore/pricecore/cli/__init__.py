"""The command line. Start at `main`. `commands` has one module a command, and `text` formats results for people."""
