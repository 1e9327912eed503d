"""What is made from the published tables alone: the dashboard, the workbook and `percid explain`."""
