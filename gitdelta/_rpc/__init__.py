"""What the client and the daemon must agree on: messages, addresses, starting and stopping."""
