"""Restoring a backup. Start at `restoring`; `checking` validates the whole file first."""
