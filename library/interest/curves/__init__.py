"""Discount curves, and the ways to build and shock them."""
