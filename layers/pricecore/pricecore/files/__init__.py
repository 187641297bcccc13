"""Reading and writing files, with no access to the store.

`parsing` turns bytes into cells, dates and numbers. `layouts` says what they mean, and `output` writes files.
"""
