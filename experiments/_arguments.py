"""What gives every script its `--help`."""

import argparse


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser whose help starts with a script's docstring, as it is written."""
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
