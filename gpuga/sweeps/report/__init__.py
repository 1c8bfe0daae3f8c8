"""From a store to a conclusion, tables and one page."""

PAGE_NAME = "report.html"
VERDICTS_NAME = "verdicts.md"
