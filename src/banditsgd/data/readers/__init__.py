"""From the files that a user names to batches of rows. Start at `log.py`.

`log_finder` lists the files, `log_file` gives each one's bytes, `formats` parses them into fields,
and `column_batches` wraps the fields as the columns of `file_columns`.
"""
