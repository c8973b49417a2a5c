"""This package holds the sliding-window methods of Alberg and Last."""
