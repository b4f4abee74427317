"""What a fit's clusters mean."""
