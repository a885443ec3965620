"""Finds the encoding of a table, and gives its text as UTF-8.

A file does not state its code page, and a table has too little text for statistical detectors.
So each candidate is scored by how many non-ASCII bytes it decodes to common characters.
"""

import re
from collections.abc import Callable
from functools import partial

from epiforecast.errors import InputError
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.text_files import decode, marked_encoding

_PUNCTUATION = "\u00a0\u3000–—‘’“”…•·°ºª©®†‡§«»€£±×※・、。（）：～－"
# In names of places, and in headers.
_COMMONEST = {
    "cp949": (
        "가간감강거검경계고곡공과관광괴구국군권귀규금기김나날남내녀노녕논누단달담당대덕도동등랑량"
        "령례로록룡릉리마망면명모목무문미밀발방백별병보봉부북분사산삼상생서석선성세소속송수순시신"
        "아악안암양어여역연영예오옥온완왕외용운울원월위유은음읍의이익인일임입자작장적전정제조종주"
        "중증지진짜창척천철청체초춘충칠탁태택통특파평포하한함합항해행현홍화확환횡흥"
    ),
    "gb18030": (
        "安澳白保北本滨病昌长朝成承川村达大丹德地定东都鄂佛福甘赣港广贵桂国哈海邯汉杭合河黑衡呼湖"
        "花华化淮黄惠吉济计嘉建江疆金津锦晋京荆九康口昆拉兰乐累里丽例连辽林临陵柳六龙鲁洛马门蒙名"
        "明南内宁平莆浦期齐黔青清庆区泉确日萨三沙山陕汕上深沈省石市数四苏肃台太泰唐天通头皖威温乌"
        "无武西夏厦县香湘襄新兴徐烟阳宜银永榆云藏浙镇诊郑中重州珠庄"
    ),
}
_SAMPLE_WORDS = 500
_LEAST_SCORE = 0.85


def to_utf8(data: bytes, encoding: str | None, origin: str) -> tuple[bytes, str]:
    """The text without a byte-order mark, and the encoding that it had."""
    encoding = marked_encoding(data) or encoding or _detect(data, origin)
    try:
        if encoding != "utf-8" or not data.isascii():
            data = decode(data, encoding).encode()
    except LookupError:
        raise InputError(
            f"--encoding {encoding} is not known. Try utf-8, utf-16, cp949, cp932 or cp1252."
        ) from None
    except UnicodeError as error:
        raise _undecodable(data, getattr(error, "start", 0), encoding, origin) from None
    if b"\0" in data:
        raise InputError(
            f"{origin} is damaged, or not a table. "
            "Give a CSV, TSV, Excel, OpenDocument, Parquet or JSON file."
        )
    return data, encoding


def encoding_warnings(text: bytes, detected: str, origin: str) -> list[str]:
    """`text` has already been converted to UTF-8."""
    sample = text[:1_000_000].decode(errors="ignore") if detected == "cp949" else ""
    syllables = re.findall("[가-힣]", sample)
    if 4 * sum(letter in _COMMONEST["cp949"] for letter in syllables) >= len(syllables):
        return []
    return [
        f"{origin} is read as Korean text, but has few common syllables. If it is Chinese, add "
        "--encoding gb18030. To confirm Korean, add --encoding cp949."
    ]


def _undecodable(data: bytes, position: int, encoding: str, origin: str) -> InputError:
    line = data.count(b"\n", 0, position) + 1
    return InputError(
        f"{origin}, row {line}: the text is not {encoding}. "
        "Name its encoding with --encoding, or save it as UTF-8."
    )


def _detect(data: bytes, origin: str) -> str:
    if b"\0" in (head := data[:2000]):
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) / 8:
            return "utf-16-be" if even > odd else "utf-16-le"
        return "latin-1"  # not text, which the caller reports
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError as error:
        if code_page := _code_page(data, error.start):
            return code_page
        raise _undecodable(data, error.start, "UTF-8", origin) from None
    return "utf-8"


def _code_page(data: bytes, first_foreign: int) -> str | None:
    start = data.rfind(b"\n", 0, first_foreign) + 1
    fields = re.split(rb"[\0-\x2f:;]+", data[start : start + 1_000_000] + b" ")[:-1]
    words = [word for word in dict.fromkeys(fields) if not word.isascii()][:_SAMPLE_WORDS]
    scores = {name: _score(words, name, is_usual) for name, is_usual in _CODE_PAGES.items()}
    best = max(scores, key=scores.__getitem__)
    if best == "cp949" and scores["gb18030"] >= scores[best] - 0.1:
        # These two use the same byte ranges, so only the commonest characters separate them.
        best = max(_COMMONEST, key=lambda name: _count_commonest(words, name))
    return best if scores[best] >= _LEAST_SCORE else None


def _score(words: list[bytes], encoding: str, is_usual: Callable[[str, str], bool]) -> float:
    try:
        texts = [word.decode(encoding) for word in words]
    except UnicodeDecodeError:
        return 0.0
    usual = [
        letter in _PUNCTUATION or is_usual(letter, text)
        for text in texts
        for letter in text
        if not letter.isascii()
    ]
    has_known_word = any(len(text) > 1 and meaning(text).known for text in texts)
    return sum(usual) / max(len(usual), 1) + 0.1 * has_known_word


def _count_commonest(words: list[bytes], encoding: str) -> int:
    return sum(letter in _COMMONEST[encoding] for letter in b" ".join(words).decode(encoding))


def _in_latin_word(letters: str, letter: str, word: str) -> bool:
    foreign = sum(not character.isascii() for character in word)
    capital_inside = letter.isupper() and word[word.index(letter) - 1 :][:1].islower()
    return (
        letter.lower() in letters
        and (foreign == 1 or foreign <= 0.6 * len(word))
        and not (capital_inside and not word.startswith(letter))
    )


def _in_cyrillic_word(letter: str, word: str) -> bool:
    usual_case = word.isupper() or word[1:].islower()
    return letter.lower() in "абвгдежзийклмнопрстуфхцчшщъыьэюяёіїєґ" and (
        usual_case and not re.search("[A-Za-z]", word)
    )


def _in_rows(encoding: str, rows: list[range], letter: str, word: str) -> bool:
    """The national standards give kana and the common characters separate lead bytes."""
    code = letter.encode(encoding, errors="ignore")
    alone_among_latin = sum(not c.isascii() for c in word) == 1 and re.search("[a-z]", word)
    return len(code) == 2 and any(code[0] in row for row in rows) and not alone_among_latin


# In order of preference where scores are equal.
_CODE_PAGES: dict[str, Callable[[str, str], bool]] = {
    "cp1252": partial(_in_latin_word, "àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþßœšž"),
    "cp949": partial(_in_rows, "euc_kr", [range(0xB0, 0xC9)]),
    "cp932": partial(_in_rows, "cp932", [range(0x81, 0x84), range(0x88, 0x99)]),
    "cp1251": _in_cyrillic_word,
    "gb18030": partial(_in_rows, "gb2312", [range(0xB0, 0xD8)]),
    "cp950": partial(_in_rows, "big5", [range(0xA4, 0xC7)]),
    "cp1250": partial(_in_latin_word, "áâăäąćčçďđéěęëíîĺľłńňóôőöŕřśšşťţúůűüýźžż"),
}
