"""What a fit keeps: numbers, fields and findings."""
