"""Accounts, live devices, submission, tracking and billing: all that talks to IBM's service."""
