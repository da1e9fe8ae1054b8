"""The rules that every solver shares. Each is decided here alone, on arrays, for one policy and a book alike."""
