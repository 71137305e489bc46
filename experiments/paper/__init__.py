"""The five numerical examples of the paper."""
