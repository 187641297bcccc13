"""One module per upstream, behind a few protocols."""
