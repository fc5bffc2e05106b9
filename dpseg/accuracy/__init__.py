"""`dpseg check`: compare stored results with a truth, or with points that a user labels.

`truth` chooses the comparison: of `groups`, of `objects`, or of `points/`. Each gives a record,
which `report` turns into tables and a page.
"""
