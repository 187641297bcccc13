"""Results formatted for a person at a terminal, one module for each kind of result."""
