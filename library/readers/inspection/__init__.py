"""What `thiele inspect` says of a file."""
