"""The operator's console: a local web page from which to run listeners."""
