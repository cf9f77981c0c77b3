"""The portfolios that a caller can describe. Each checks its fields, and builds a tree."""
