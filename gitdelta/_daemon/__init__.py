"""The daemon and its clients: the only code that imports grpc."""
