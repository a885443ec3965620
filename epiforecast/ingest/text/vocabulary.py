"""What a column's name means, word by word, in the languages of words.toml."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

from epiforecast.ingest.text.names import fold

PLACE_LEVELS = ("continent", "country", "region", "district", "town")

_CAMEL_CASE = re.compile(r"(?<=[a-zà-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3"  # Japanese, Chinese and Korean
_TOKEN = re.compile(rf"[{_UNSPACED}]+|[^\W\d_{_UNSPACED}]+|\d+|%")
_PHRASES = [
    (re.compile(pattern), f" {word} ")
    for pattern, word in {
        r"(covid|코로나) ?19|sars cov 2": "covid",
        r"\ba? ?h\d+ ?n\d\w*|\ba ?h\d\b": "subtype",
        r"(?<!\d)(7|14|28|seven|sieben) ?(days?|d|tage|dias|jours|j|giorni)\b": "rolling",
        r"(?<!\d)(7|14)[일日]|last ?(7|14|28)": "rolling",
        r"100 ?k\b|100 ?000|10[만万]|per \d+ ?[km]?\b": "rate",
        r"\bas of\b": "asof",
        r"\bto date\b|\bso far\b": "cumulative",
        r"\bno (of|de)\b|\bno(?= (new |confirmed )?cases\b)": "number",
        r"\binfect(ed by|ion order)\b": "source",
        r"\b(def|decide) cnt\b": "confirmed count",  # Korean open data; elsewhere def is deaths
        r"\b(per|by|pro|por|par) (day|tag|dia|jour)\b|1日ごと": "daily",
        r"\b(anzahl|antal) fall\b": "number cases",
        r"\badm(in)? ?0(?!\d)": "country",
        r"\badm(in)? ?1(?!\d)": "region",
        r"\badm(in)? ?2(?!\d)": "district",
        r"\bweek ?of ?year\b": "week",
        r"\bweek of\b": "week starting",
        r"\bday of (the )?week\b": "weekday",
    }.items()
]
_SHORTEST_PART = 3  # of a compound word, because shorter words occur inside many names
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Meaning:
    senses: tuple[frozenset[str], ...]  # of each word; empty where the word is not known

    def has(self, *concepts: str) -> bool:
        return any(not sense.isdisjoint(concepts) for sense in self.senses)

    def only(self, *concepts: str) -> bool:
        """Whether it says one of these, and nothing else."""
        allowed = {*concepts, "filler"}
        return self.has(*concepts) and all(sense & allowed for sense in self.senses)

    @property
    def known(self) -> bool:
        return all(self.senses) and any(sense != {"filler"} for sense in self.senses)


@lru_cache(maxsize=65_536)
def meaning(name: str) -> Meaning:
    spaced = _CAMEL_CASE.sub(" ", unicodedata.normalize("NFKC", name[:_LONGEST_NAME]))
    text = re.sub(r"(?:[^\w%]|_)+", " ", fold(spaced))
    for phrase, word in _PHRASES:
        text = phrase.sub(word, text)
    words = [word for token in _TOKEN.findall(text) for word in _split(token)]
    return Meaning(tuple(_words().get(word, frozenset()) for word in words))


@lru_cache(maxsize=65_536)
def is_total(name: str) -> bool:
    """Whether a name says "all of them": Total, All regions, Both sexes, 계(명)."""
    said = meaning(name)
    of_what = ("place", *PLACE_LEVELS, "age", "sex", "count", "cases")
    return said.has("total") and said.only("total", *of_what)


@cache
def _words() -> dict[str, frozenset[str]]:
    lists = tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8"))
    senses: dict[str, frozenset[str]] = {}
    for concept, words in lists.items():
        for word in fold(words).split():
            senses[word] = senses.get(word, frozenset()) | {concept}
    return senses


def _split(token: str) -> list[str]:
    if re.match(f"[{_UNSPACED}]", token):
        return _split_unspaced(token)
    return list(_split_compound(token) or [token])


@lru_cache(maxsize=65_536)
def _split_compound(token: str) -> tuple[str, ...] | None:
    """The known words that make up the whole token, if there are such."""
    if token in _words():
        return (token,)
    for cut in range(len(token) - _SHORTEST_PART, _SHORTEST_PART - 1, -1):
        if token[:cut] in _words() and (rest := _split_compound(token[cut:])):
            return (token[:cut], *rest)
    return None


def _split_unspaced(token: str) -> list[str]:
    """The longest known word first; other characters are separate words."""
    words = []
    while token:
        length = next((n for n in range(min(len(token), 6), 1, -1) if token[:n] in _words()), 1)
        words.append(token[:length])
        token = token[length:]
    return words
