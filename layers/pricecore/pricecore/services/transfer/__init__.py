"""Between files and the store: `importing`, `exporting`, restoring a `backup`, and valuing `amount_files`."""
