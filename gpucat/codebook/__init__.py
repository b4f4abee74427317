"""What each column is, and how its cells become codes: inferred once, then applied unchanged."""
