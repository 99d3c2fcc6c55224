"""The release, and the store format that it writes."""

__version__ = "0.2.4"

FORMAT_VERSION = 1
