"""The error for a text that cannot be parsed. The caller adds the row and the column."""


class BadText(ValueError):
    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(complaint)
        self.index = index
        self.complaint = complaint  # continues a sentence that starts with the text
