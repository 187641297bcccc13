"""Ratios that are fixed, not quoted: `links` between tokens and `splits` of one. `history` says which are in force."""
