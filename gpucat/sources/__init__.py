"""Where the rows live. Every source offers the same few methods."""
