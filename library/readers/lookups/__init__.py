"""Lookups from CSV files and workbooks."""
