"""Files of decrement tables and improvement scales."""
