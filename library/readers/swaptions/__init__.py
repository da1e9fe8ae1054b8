"""Files of swaption quotes."""
