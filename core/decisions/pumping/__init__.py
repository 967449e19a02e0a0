"""The rates of wells that pump the most, or the least, within limits."""
