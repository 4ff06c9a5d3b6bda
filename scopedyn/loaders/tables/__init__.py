"""Tables, whether they come as CSV, as text or in a workbook."""
