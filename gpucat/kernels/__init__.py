"""One sweep over one block of rows."""
