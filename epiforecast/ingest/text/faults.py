"""A fault in one of a column's texts, raised where its row is not known."""


class BadText(ValueError):
    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(complaint)
        self.index = index
        self.complaint = complaint  # continues a sentence that starts with the text
