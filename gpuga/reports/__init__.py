"""From a store to a conclusion, tables and one page."""
