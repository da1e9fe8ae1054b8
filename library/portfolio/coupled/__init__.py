"""The risk of a book whose intensities or payments read the short rate of a chain."""
