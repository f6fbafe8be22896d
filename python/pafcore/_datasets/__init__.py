"""Reference databases and their labels, downloads, and synthetic recordings."""
