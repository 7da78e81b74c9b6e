"""The Harrison-Stevens filter, and fitting its parameters."""
