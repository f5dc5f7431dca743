"""The server: its services, scheduler, watcher and scan workers."""
