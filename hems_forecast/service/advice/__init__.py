"""This package keeps the advice of the running service up to date, and takes the commands that steer it."""
