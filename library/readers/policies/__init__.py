"""Files of policies."""
