"""Comparison tables judged row by row, and a user's data set beside the shipped systems."""
