import json

import pytest
from logs import read


def log(labels):
    return "arm,y,x\n" + "".join(f"{label},1,2\n" for label in labels)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ["скидка", "подарок"]),
        ("cp1251", ["да", "нет"]),
        ("cp1250", ["Łódź", "Wrocław"]),
        ("cp1253", ["έκπτωση", "δώρο"]),
        ("cp932", ["クーポン", "なし"]),
        ("gbk", ["优惠券", "对照组"]),
        ("cp949", ["쿠폰", "할인"]),
        ("mac_roman", ["Zürich", "Genève"]),
    ],
)
def test_another_code_page_is_refused_until_it_is_named(save, encoding, labels):
    records = json.dumps([{"arm": label, "y": 1, "x": 2} for label in labels], ensure_ascii=False)
    for text in (log(labels), records):
        with pytest.raises(ValueError, match="--encoding"):
            read(path := save(text.encode(encoding)))
        assert read(path, encoding=encoding).frame.arm.tolist() == labels


def test_western_text_is_read_with_a_note(save):
    labels = ["Zürich", "promoção", "créée", "£5 off", "€€", "m³", "¿Qué?", "l’été", "Größe", "Å", "½ price"]
    found = read(save(log(labels).encode("cp1252")))
    assert found.frame.arm.tolist() == labels
    assert "was read as Windows-1252" in found.said


def test_one_stray_byte_in_utf8(save):
    assert read(save(b"arm,y,x\nTi\xeb L\xc3\xbcr,1,2\n")).frame.arm.tolist() == ["Tië Lür"]


@pytest.mark.parametrize(("encoding", "message"), [("klingon", "unknown encoding"), ("ascii", "line 3")])
def test_a_wrong_name(save, encoding, message):
    with pytest.raises(ValueError, match=message):
        read(save(log(["a", "é"])), encoding=encoding)
