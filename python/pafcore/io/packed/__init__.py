"""Compressed files and the members of zip archives, at paths such as `db.zip/100.dat.gz`.

A member's name is only ever looked up, and never names a file that is written. Failures are raised
as OSError, which `io.files` turns into messages.
"""
