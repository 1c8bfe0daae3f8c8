"""Turn a sweep's store into statistical tests, a conclusion, tables, charts and an HTML page.

`build.write_report` is the entry point. It reads the runs (`samples`), tests the settings against
each other (`analysis`), puts the outcome into words and tables (`conclusion`, `result_tables`), and
writes the files (`page`, `export`).
"""
