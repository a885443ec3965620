"""Translating the English sentences that runs store: warnings, notes, reasons and assumptions.

A catalogue's table [stored] maps each English sentence to its translation. In the English, {}
stands for any text and {#} for a number or date. The translation numbers them from {0}. A sentence
with no entry stays in English, so nothing is lost when a user or another release wrote it.
"""

import re
from collections.abc import Mapping
from functools import cached_property

_GAPS = {"{}": r"(.+?)", "{#}": r"([-−]?\d[\d,.e+:-]*%?)"}
_GAP = re.compile(r"(\{#?\})")
# Not within names such as St. Louis and U.S. Virgin Islands.
_SENTENCE_END = re.compile(r"(?<=[.?])(?<!\b[A-Z][a-z]\.)(?<!\.[A-Z]\.)\s+")


def fixed_parts(english: str) -> list[str]:
    return _GAP.split(english)[::2]


class StoredText:
    def __init__(self, sentences: Mapping[str, str], names: Mapping[str, str]) -> None:
        self.sentences = sentences
        self._names = {name.replace("_", " "): words for name, words in names.items()}

    def __call__(self, text: str | None) -> str:
        if not text or not self.sentences:
            return text or ""
        return " ".join(map(self._translate, _SENTENCE_END.split(text)))

    def _translate(self, text: str) -> str:
        if name := self._names.get(text.replace("_", " ")):
            return name
        if found := self._find(text):
            translation, gaps = found
            return translation.format(*map(self._translate, gaps))
        return text

    def _find(self, text: str) -> tuple[str, tuple[str, ...]] | None:
        for pattern, translation in self._patterns:
            if match := pattern.fullmatch(text):
                return translation, match.groups()
        return None

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        """The entry with the most fixed text comes first."""
        ordered = sorted(self.sentences, key=lambda one: -len("".join(fixed_parts(one))))
        return [(_pattern(english), self.sentences[english]) for english in ordered]


def _pattern(english: str) -> re.Pattern[str]:
    return re.compile("".join(_GAPS.get(part, re.escape(part)) for part in _GAP.split(english)))
