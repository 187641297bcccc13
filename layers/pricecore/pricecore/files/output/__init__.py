"""Writing files: `csv` for tables, and `journals` for Beancount and ledger."""
