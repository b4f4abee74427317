"""Model files. docs/models.md defines the format, which every later release must go on reading."""
