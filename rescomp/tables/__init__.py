"""Text or a workbook as cells and columns, and a description of their roles."""
