"""Writing `csv`, and the `journals` of Beancount and ledger."""
