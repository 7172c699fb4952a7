"""From gates of any origin to what one device plays: native gates, their timing, and echoes."""
