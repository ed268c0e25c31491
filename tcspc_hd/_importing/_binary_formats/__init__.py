"""One reader for each binary format."""
