"""Running chunks on threads or on a cluster, into memory or a store."""
