"""Exact solutions that share no numerics with jaxcq. The tests and the experiments take theirs from here."""
