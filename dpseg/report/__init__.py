"""Results to files, pictures and plots."""
