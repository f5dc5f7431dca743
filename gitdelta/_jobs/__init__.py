"""What the commands and the daemon can be asked to do, each as a plain function."""
