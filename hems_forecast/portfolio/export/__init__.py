"""A portfolio forecast in the formats that others take, and the ways to send it."""
