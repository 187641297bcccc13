"""Writing files: `csv` and `xlsx` for tables of `cells`, and `journals` for Beancount and ledger."""
