"""The report of a budget, and its workbook."""
