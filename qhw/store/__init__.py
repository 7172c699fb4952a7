"""The run record, its codec, SQLite, export and import."""
