"""What the reader of workbooks does not tell, found in each format's own bytes: see `survey.py`."""
