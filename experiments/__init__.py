"""Scripts that measure jaxcq. README.md lists them."""
