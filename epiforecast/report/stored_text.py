"""Translating the English sentences that runs store: warnings, notes, reasons and assumptions.

A catalogue's table [stored] maps each English sentence to its translation. In the English, {}
stands for any text and {#} for a number or date. The translation numbers them from {0}. The text
in a {} is translated with the table [stored_parts]. A sentence with no entry stays as it is, so
nothing is lost when a user or another release wrote it.
"""

import re
from collections.abc import Callable, Mapping
from functools import cached_property

_GAPS = {"{}": r"(.+?)", "{#}": r"([-−]?\d(?:[\d,.e+:-]*\d)?%?)"}
_GAP = re.compile(r"(\{#?\})")
# Not within names such as St. Louis and U.S. Virgin Islands.
_SENTENCE_END = re.compile(r"(?<=[.?])(?<!\b[A-Z][a-z]\.)(?<!\.[A-Z]\.)\s+")


def fixed_parts(english: str) -> list[str]:
    return _GAP.split(english)[::2]


class StoredText:
    def __init__(
        self, sentences: Mapping[str, str], parts: Mapping[str, str], names: Mapping[str, str]
    ) -> None:
        self.sentences, self.parts = _Entries(sentences), _Entries(parts)
        self._names = {_name_key(name): words for name, words in names.items()}

    def __call__(self, text: str | None) -> str:
        if not text or not self.sentences.translations:
            return text or ""
        return " ".join(map(self._sentence, _SENTENCE_END.split(text)))

    def part(self, text: str) -> str:
        """A name, a list of names, or a phrase."""
        return self._names.get(_name_key(text)) or self.parts.translate(text, self.part) or text

    def _sentence(self, text: str) -> str:
        # With several targets, a message begins with the name of its signal.
        signal, _, rest = text.partition(": ")
        if " " not in signal and (found := self.sentences.translate(rest, self.part)):
            return f"{self.part(signal)}: {found}"
        return self.sentences.translate(text, self.part) or text


class _Entries:
    def __init__(self, translations: Mapping[str, str]) -> None:
        self.translations = translations

    def translate(self, text: str, translate_gap: Callable[[str], str]) -> str | None:
        for pattern, translation in self._patterns:
            if match := pattern.fullmatch(text):
                return translation.format(*map(translate_gap, match.groups()))
        return None

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        """The entry with the most fixed text comes first."""
        ordered = sorted(self.translations, key=lambda one: -len("".join(fixed_parts(one))))
        return [(_pattern(english), self.translations[english]) for english in ordered]


def _pattern(english: str) -> re.Pattern[str]:
    return re.compile("".join(_GAPS.get(part, re.escape(part)) for part in _GAP.split(english)))


def _name_key(name: str) -> str:
    return name.replace("_", " ").lower()
