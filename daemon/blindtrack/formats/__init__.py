"""One file per file format. Text is decoded in one place."""
