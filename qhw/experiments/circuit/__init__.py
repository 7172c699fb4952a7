"""Circuits that the user brought: reading them, their ideal distributions and their scores."""
