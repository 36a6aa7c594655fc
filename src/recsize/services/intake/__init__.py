"""From the body of a request to a checked spec, and from that to a `Community`."""
