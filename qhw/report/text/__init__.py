"""Terminal text."""
