"""Convert the rows of a pandas, Polars or PyArrow table. This needs the extra `frames`. Start at `converting`."""
