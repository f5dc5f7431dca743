"""What every layer needs of the operating system, and the errors."""
