"""This package trains the shipped networks further on one home."""
