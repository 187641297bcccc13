"""The DEX index: from trades to USD prices. Start at `pricing`.

`trade_reader` parses trades, `summaries` totals them by minute, `decay` weighs them by age within the hour, and
`report` renders the result as JSON.
"""
