"""An element's pattern: a module for each tool's format, and one for people's own tables."""
