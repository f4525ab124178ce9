"""When an event happened in each function, or why that cannot be said."""
