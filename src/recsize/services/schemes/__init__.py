"""What shared energy earns. Every scheme answers the protocol in `model.scheme`."""
