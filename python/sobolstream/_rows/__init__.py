"""What the rows of a table are: which are independent, and which design they form."""
