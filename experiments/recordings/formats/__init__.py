"""A reader for each format that other systems write."""
