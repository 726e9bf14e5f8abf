"""From bytes to rows of cells: text files and workbooks, within the limits on their size."""
