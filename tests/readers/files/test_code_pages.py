# ruff: noqa: RUF001

import pytest

WORDS = {
    "cp1250": "Łódź Gdańsk Poznań Białystok Częstochowa Świnoujście",
    "iso8859-2": "Łódź Gdańsk Poznań Śląsk Częstochowa Świnoujście",
    "cp1251": "Москва Казань согласен нет отчасти",
    "koi8_r": "Москва Казань согласен нет отчасти",
    "cp866": "Москва Казань согласен нет отчасти",
    "cp1253": "Αθήνα Πάτρα συμφωνώ όχι ίσως",
    "cp1254": "Muğla Eskişehir katılıyorum hayır Çankırı",
    "cp1255": "ירושלים חיפה מסכים לא אולי",
    "cp1256": "القاهرة عمان موافق لا ربما",
    "cp1257": "Šiauliai Panevėžys Klaipėda Biržai galbūt",
    "cp874": "กรุงเทพ เชียงใหม่ เห็นด้วย ไม่",
    "mac_roman": "Genève Orléans peut-être déçu Nîmes",
    "cp850": "Köln München Gießen Würzburg Männer",
    "gbk": "苹果 香蕉 葡萄 西瓜 桃子",
    "big5": "蘋果 香蕉 葡萄 西瓜 桃子",
    "euc_kr": "사과 바나나 포도 수박 복숭아",
    "shift_jis": "りんご バナナ 葡萄 西瓜 桃",
    "euc_jp": "りんご バナナ 葡萄 西瓜 桃",
}


@pytest.mark.parametrize("encoding", WORDS)
def test_a_few_words_tell_the_code_page(encoding, save, read):
    words = WORDS[encoding].split()
    content = "a,b\n" + "".join(f"{word},1\n" for word in words)
    assert [a for a, _ in read(save(content.encode(encoding))).rows] == words


@pytest.mark.parametrize(
    "value",
    [
        "£5", "5 €", "20°C", "m²", "µg/m³", "don\u2019t", "1\u20135", "“so”", "a\xa0b", "½", "Ø",
        "±2", "Nestlé®", "¿Qué?", "1ª", "Ærø Þór São Zürich Besançon Peña", "É", "ÉTÉ", "più",
    ],
)  # fmt: skip
def test_a_little_western_text_stays_western(value, save, read):
    assert read(save(f"a,b\n1,{value}".encode("cp1252"))).rows == [["1", value]]
