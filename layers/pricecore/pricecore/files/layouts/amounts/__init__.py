"""Tables of amounts: transactions, which have dates, and holdings, which need none. Start at `entries`.

`sections` finds the table in a file. `vocabulary` says what a heading means, and `meanings` checks that against the
cells. `units` ties each column of numbers to its asset or currency, `choice` picks the one to value or asks, and
`dating` does the same for dates. `labels` reads the words in a row, `pairs` the names of markets, and `exports` holds
what well-known exports leave unsaid. `typed_rows` prepares the cells for a workbook.
"""
