"""What is kept of every write: `changes`, each key's `versions`, and private assets' `price_edits`."""
