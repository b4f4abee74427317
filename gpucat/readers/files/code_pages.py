"""Which legacy code page some bytes are in: the one in which they look most like a language.

A cost is minus the log of a rough chance, so the costs of a text's characters add up.
"""

# ruff: noqa: RUF001

import codecs
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from itertools import islice, pairwise

_MOST_WORDS = 400
_ASCII_COST, _SIGN_COST, _FOREIGN_COST, _NONSENSE_COST = 3.0, 5.0, 11.0, 16.0
_SIGNS = "’‘“”„«»–—…•·€£¥§°±²³µ½¼¾×©®™¿¡ºª´№\xa0，。、：；！？（）「」・～\u3000،؟"
_WITHIN_WORDS = "’‘´–—…·\xa0"
_SIGN_IN_A_WORD = re.compile(rf"(?<=[^\W\d])(?:[^\w\0-\x7f{_WITHIN_WORDS}“”»®™]|[“”»®™²³½¼¾ºª]\w)")

# Each language's letters beyond ASCII, the most frequent first.
_WESTERN = (
    "éèàêçôîâùûœëï", "üäöß", "óáíéñúü", "ãçáéíóêõúàâô", "àèùòéì", "äåöé", "åøæé", "éëïóè",
    "éóàíèçòúïü", "áéíóäöüèàãçñåøêâôúëßõæòìîïùûšžœ",
)  # fmt: skip
_ICELANDIC = "ðáíþóæöúéý"
_CENTRAL = (
    "łęąóżśćńź", "íáěéřžýčšůúňťďó", "áíéýčžšúľťôňóäďĺŕ", "éáöóőíüúű", "čšžćđ", "ăîşţâ",
)  # fmt: skip
_CYRILLIC = (
    "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфёъ", "оаниівтерскдлумпязьбгчйхцжюїшєщфґ",
    "аоеитнрсвлкдпмзяъугбчцжйщшхфюь", "аиоенрстјвдуклмпзгбчшцћњжљфхђџ",
)  # fmt: skip
_ALPHABETS = {
    "cp1252": (*_WESTERN, _ICELANDIC),
    "cp1250": _CENTRAL,
    "cp1251": _CYRILLIC,
    "cp1253": ("αοτεινρσκπμηυλςάίέόγδήωχθύφώβξζψϊΐϋ",),
    "cp1254": ("ıüşçğöİâî",),
    "cp1255": ("יוהלמרתבאשנעםקדחכפסןגטצזךףץ",),
    "cp1256": ("اليمونرتبةدعسفهكقأحجشطصىخإزضذثغءئظآؤ", "ايرندهمتوبسلشکزفگخعقجپآحصچطغضظذثژ"),
    "cp1257": ("ėšųžąįūčę", "āēīšūņļžķģč", "äõüöšž"),
    "cp874": ("านรอก่เง้มัยลวดีทสติะบปคหแืไพขจใชุู์็ำโผึถซญณธษศภฟฐฉๆฝฤฎ๊ฏฮ๋ฑฒฆฬ",),
    "iso8859-2": _CENTRAL,
    "koi8_r": _CYRILLIC[:1],
    "cp866": _CYRILLIC[:1],
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
# The national standards put their everyday characters in one range of codes.
_JAPANESE = "euc_jp", b"\xb0\xa1", b"\xcf\xd3", 2965, (
    "日本人大年中国会出上生時行分一二三男女性学校京都東県市区町村名前代歳満足不無有回答他用定"
    "数入力表示設作成使高小社員業色白黒赤青"
)  # fmt: skip
_SCRIPTS = {
    "cp932": _JAPANESE,
    "euc_jp": _JAPANESE,
    "gb18030": ("gb2312", b"\xb0\xa1", b"\xd7\xf9", 3755, (
        "的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也对生能而子那得于下自之年"
        "过发后作里用行所家种成方多经法学同现没动定分好小部其些主理心本前开无日意机长公已工使名"
        "性男女否高低常非满般市省区北京南东西海岁色文件数类别"
    )),
    "big5": ("big5", b"\xa4\x40", b"\xc6\x7e", 5401, (
        "的一是不了在人有我他這個們中來上大為和國地到以說時要就出會可也對生能而子那得於下自之年"
        "過發後作裡用行所家種成方多經法學同現沒動定分好小部其些主理心本前開無日意機長公已工使名"
        "性男女否高低常非滿普通市縣區台北南東西新歲色文件數類別"
    )),
    "cp949": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe", 2350, (
        "이다는의에을를가하고지한로서기사은도리자대시수정어인니일아있나부해적전으보상성제주스합용"
        "구라장여남면소만동그없습원무우경과내화문국학교예오요매족불통울산색음함"
    )),
}  # fmt: skip
_HEAD_STARTS = {"cp1252": 6.0, "iso8859-2": -1.0, "cp850": -2.0, "cp866": -2.0, "euc_jp": -2.0}


def likeliest(data: bytes) -> str:
    """`data` may stop within a character."""
    # These bytes are never the second half of a character, so words can be cut at them.
    words = dict.fromkeys(re.split(rb"[\0-/:-?]+", data))
    telling = list(islice((word for word in words if not word.isascii()), _MOST_WORDS))
    evidence = b" ".join([b"", *telling])[:20_000]
    costs = {
        encoding: _cost(text + " ", encoding) - _HEAD_STARTS.get(encoding, 0)
        for encoding in (*_ALPHABETS, *_SCRIPTS)
        if (text := decoded(evidence, encoding)) is not None and not text.isascii()
    }
    ranked = sorted(costs, key=costs.__getitem__)
    return next((encoding for encoding in ranked if decoded(data, encoding)), "latin-1")


def decoded(data: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except (UnicodeError, LookupError):
        return None


def _cost(text: str, encoding: str) -> float:
    counts = Counter(text)
    languages: list[Callable[[str], float | None]] = (
        [partial(_ideograph_cost, encoding)]
        if encoding in _SCRIPTS
        else [_letter_costs(letters).get for letters in _ALPHABETS[encoding]]
    )
    alone = min(
        sum(count * (cost(char) or _other_cost(char)) for char, count in counts.items())
        for cost in languages
    )
    beside = sum(count * _pair_cost(*pair) for pair, count in Counter(pairwise(text)).items())
    inside = _SIGN_IN_A_WORD.findall(text)
    return alone + beside + (0 if encoding in _SCRIPTS else 3.0 * len(inside))


@cache
def _letter_costs(letters: str) -> dict[str, float]:
    weights = [math.exp(-3.5 * rank / len(letters)) for rank in range(len(letters))]
    costs = {c: 0.1 + math.log(sum(weights) / w) for c, w in zip(letters, weights, strict=True)}
    capitals = {c.upper(): cost + 1.0 for c, cost in costs.items() if len(c.upper()) == 1}
    return {char: cost for char, cost in (capitals | costs).items() if not char.isascii()}


def _ideograph_cost(encoding: str, char: str) -> float | None:
    standard, first, last, size, frequent = _SCRIPTS[encoding]
    if char in frequent:
        return 6.0
    if standard == "euc_jp" and "\u3041" <= char <= "\u30fc":  # kana
        return 5.3
    if first <= char.encode(standard, "ignore") <= last and not char.isascii():
        return math.log(size) + 0.7
    return None


def _other_cost(char: str) -> float:
    if char.isascii():
        return _ASCII_COST
    if char in _SIGNS:
        return _SIGN_COST
    if unicodedata.east_asian_width(char) in "WF":  # two bytes
        return _NONSENSE_COST
    return _FOREIGN_COST if char.isalpha() else _NONSENSE_COST


def _pair_cost(left: str, right: str) -> float:
    if (left + right).isascii():
        return 0.0
    cost = 5.0 * (left.islower() and right.isupper())
    if not (left.isalpha() and right.isalpha()):
        return cost + 2.0 * (
            left in _SIGNS and left not in f"{_WITHIN_WORDS}“„«" and right.isalpha()
        )
    if _is_latin(left) != _is_latin(right):
        return cost + 4.0
    is_accented = _is_latin(left) and not left.isascii() and not right.isascii()
    return cost + 2.5 * is_accented + 6.0 * (left in "ςםןךףץة")  # these end a word


def _is_latin(char: str) -> bool:
    return char < "\u0250"
