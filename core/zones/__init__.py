"""Well protection zones."""
