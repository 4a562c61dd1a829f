"""Decoding the files that people write."""

import codecs
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from syncd.config.load import load_config
from syncd.directory.decoding import decode
from syncd.errors import ConfigError

WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize(
    "text", ["email,groups\r\nzoë@a.example,Équipe\r\n", "名簿\nid,デザイン 😀\n"]
)
@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_is_recognised_without_a_guess(text, encoding, mark):
    assert decode((mark + text).encode(encoding), guess=False) == text


def test_other_bytes_are_guessed_to_be_windows_1252():
    assert decode("Équipe – 5 €".encode("cp1252")) == "Équipe – 5 €"  # noqa: RUF001


def test_a_caller_can_refuse_the_guess():
    with pytest.raises(UnicodeError, match="UTF-8"):
        decode("Équipe".encode("cp1252"), guess=False)


@pytest.mark.parametrize("saved_as", ["cp1250", "utf-8", "utf-16"])
def test_a_named_code_page_counts_only_where_the_file_is_not_unicode(saved_as):
    assert decode("Łódź".encode(saved_as), "cp1250", guess=False) == "Łódź"


def test_a_stray_byte_does_not_garble_a_utf8_file():
    with pytest.raises(ValueError, match="not valid UTF-8 text at line 2"):
        decode("Équipe\ncaf".encode() + b"\xe9")


def test_inner_marks_and_a_dos_ending_are_dropped():
    assert decode(codecs.BOM_UTF8 + b"a\n" + codecs.BOM_UTF8 + b"b\n\x1a") == "a\nb\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x14\x00", "workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel"),
        (gzip.compress(b"email", mtime=0), "gzip"),
        (b"{\\rtf1 email}", "rich text"),
        (b"email,groups\nana@a.example,Design" + bytes(1), "line 2 has a zero byte"),
        (bytes(4096), "zero byte"),
        ("email".encode("utf-16")[:-1], "not valid UTF-16"),
        (b"a\nb\x81", "not valid WINDOWS-1252 text at line 2"),
    ],
)
def test_what_is_not_text_is_refused_with_advice(data, cause):
    with pytest.raises(ValueError, match=f"{cause}.*save it again"):
        decode(data)


@settings(derandomize=True, database=None, deadline=None)
@given(st.binary())
def test_any_bytes_give_clean_text_or_advice(data):
    try:
        text, error = decode(data), None
    except ValueError as raised:
        text, error = None, str(raised)
    assert "save it again" in error if error else "\0" not in text


def invitation(folder, message, encoding, comment=""):
    path = folder / "config.yaml"
    text = f"""\
team: {{api_key: a-key-for-a-test}}  # {comment}
sources: {{staff: {{type: file, path: staff.csv}}}}
rules: [{{group: Design}}]
invitations: {{message: "{message}"}}
"""
    path.write_bytes(text.encode(encoding))
    return load_config(path).invitations.message


@pytest.mark.parametrize(
    ("message", "encoding", "named"),
    [
        ("Dołącz do nas", "cp1250", "Windows-1250"),
        ("Biuro: Łomża", "cp1250", "Windows-1250"),
        ("Sprawdź", "cp1250", "Windows-1250"),
        ("Veľa zdaru", "cp1250", "Windows-1250"),
        ("Dołącz do nas", "iso-8859-2", "Windows-1250"),
        ("Добро пожаловать", "cp1251", "Windows-1251"),
        ("设计", "gbk", "GBK"),
        ("Acme 市场部", "gbk", "GBK"),
        ("欢迎加入我们的团队", "gb18030", "GBK"),
        ("設計", "big5", "Big5"),
        ("ようこそ", "shift_jis", "Shift JIS"),
        ("マーケ", "euc_jp", "another encoding"),
        ("디자인", "euc_kr", "EUC-KR"),
    ],
)
def test_a_configuration_in_another_code_page_is_refused(tmp_path, message, encoding, named):
    with pytest.raises(ConfigError, match=f"line 4 .*{named}.*UTF-8"):
        invitation(tmp_path, message, encoding)


@pytest.mark.parametrize(
    "message",
    [
        "¡Hola! ¿Qué tal?",
        "Größe: 5 m³, £20k ±1",
        "L\u2019œuvre d\xb4Acme®",
        "Col·legi nº 1, þýðir",
        "«\xa0Été…\xa0» ¿¡Él!? «¿É»",
        "Jäääär, ÉtéÉquipe, SociétéGénérale, Bébé\xb4s",
        "“€£¥” ½\xd7¾” L\xd7B\xd7H •••• ····",
    ],
)
def test_a_configuration_in_windows_1252_loads(tmp_path, message):
    assert invitation(tmp_path, message, "cp1252") == message


def test_a_comment_in_another_code_page_is_harmless(tmp_path):
    assert invitation(tmp_path, "Hello", "cp1250", comment="Dołącz") == "Hello"
