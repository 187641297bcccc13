"""From bytes to tables, dates and numbers, whatever the encoding or the locale. Start at `table`."""
