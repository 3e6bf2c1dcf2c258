"""The routes. Each validates, delegates and returns."""
