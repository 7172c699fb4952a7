"""The store, submission, collection and replay."""
