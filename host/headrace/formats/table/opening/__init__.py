"""From a file, a workbook or a DataFrame to rows of cells, and where its header is."""
