"""The single-trace system at many frequencies, and its derivatives. Private."""
