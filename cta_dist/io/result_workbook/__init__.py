"""A result as a workbook that a crew can work from."""
