"""What a file's rows mean. Start at `detection` for price files, or at `amounts` for transactions and holdings."""
