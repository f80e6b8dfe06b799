"""Draws an assessment as a web page or a workbook. Nothing is computed here."""
