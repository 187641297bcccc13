"""Runs the schedules and queues in this process, for a store with no AWS stack. Start at `workers`."""
