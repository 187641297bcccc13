"""Persistence. Start at `protocols`, which `sqlite` and `dynamodb` both implement.

`repositories` has one module for each kind of record, and `queues` carries messages. `book` and `preload` read
prices for routing.
"""
