"""One sweep over one chunk of rows."""
