"""This package holds the features and the head of network format 2.

Stored personal models depend on every column and its place. Once a format is released, nothing in its
package may change a value, which is why the formats share no features.

A *column* is one feature of the hours ahead, shaped (cases, days ahead, 24) or able to broadcast to that.
A *guess* is a column that holds a load, in the window's scaled units.
"""
