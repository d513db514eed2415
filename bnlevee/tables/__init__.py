"""The one reader of tables: delimited and spaced text, XLSX workbooks, and the features of GeoJSON."""
