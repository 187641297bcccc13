"""What a file's rows mean. Start at `detection` for price files, or at `amounts` for transactions and holdings.

A price table is read in four steps: `notes` finds its header, `price_columns` its columns, `labels` and `quotes` what
each figure is the price of, and `stamps` when that became known.
"""
