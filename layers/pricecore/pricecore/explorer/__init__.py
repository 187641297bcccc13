"""The web page in `static`, and the local server for it and the API. Start at `site`."""
