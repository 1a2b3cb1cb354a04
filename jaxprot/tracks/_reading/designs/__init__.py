"""Which tracks belong to which condition and replicate.

Every source becomes parts (`parts.py`) and the levels that group them: a table's columns, a sheet's
columns (`listing.py`), or the names of folders and files (`layout.py`, `names.py`). `design.py`
gives each level its role, and records a doubt wherever another role would do as well.
"""
