"""The plan that follows from a tolerance, and the forward map."""
