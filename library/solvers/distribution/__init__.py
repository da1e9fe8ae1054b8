"""The distribution of one policy's present value, without sampling."""
