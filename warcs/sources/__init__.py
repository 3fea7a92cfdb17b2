"""The demo works. Each module's `files()` gives a site: its paths and their content."""
