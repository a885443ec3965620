"""What the text of a cell says: a word, a name, a date or a number."""
