"""Where the mount may go, and how fast."""
