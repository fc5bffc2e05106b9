"""From a file of numbers, as people save them, to an array."""

from dpseg.table.read import Table, read_table

__all__ = ["Table", "read_table"]
