"""A report's charts, drawn with Matplotlib. `reports.outline` chooses which to draw."""
