"""The release, and the store format that it writes."""

__version__ = "0.3.1"

FORMAT_VERSION = 1
