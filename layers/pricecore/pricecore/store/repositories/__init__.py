"""One module for each kind of record: its keys, its JSON and its queries. Start at `tokens` or `directory`."""
