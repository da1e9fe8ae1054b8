"""Files of bond prices, yields and quotes."""
