"""The built-in hooks: a folder each, under the name that users type."""
