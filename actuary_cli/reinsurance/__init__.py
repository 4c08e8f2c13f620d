"""Treaties, programmes and counterparties."""
