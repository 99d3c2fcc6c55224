"""What `studies` may use of this package, by topic. It is no promise to users: see `extend`."""
