"""Reads the rows of tables: CSV and its relatives, Parquet files and Excel workbooks."""
