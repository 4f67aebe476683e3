"""Reading demand files and writing results."""
