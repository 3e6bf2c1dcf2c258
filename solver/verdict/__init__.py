"""Every status is decided here, from the user's original data."""
