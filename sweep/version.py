"""The release, and the store format that it writes."""

__version__ = "0.4.0"

FORMAT_VERSION = 1
