"""Finds the group names in cells that directories' own tools write."""

import re

from syncd.directory import is_address

_UNESCAPED_BREAK = re.compile(r"(?<!\\)[;|\r\n]")
_UNESCAPED_COMMA = re.compile(r"(?<!\\),")
_DN = re.compile(r"""["'\s]*((?:cn|ou)=.+,\s*(?:cn|ou|dc|o|c)=[^"']+)["'\s]*""", re.IGNORECASE)
# PowerShell joins a list with spaces, and people join one with commas.
_NEXT_DN = re.compile(r"""(,\s*dc=[\w-]+)[\s,"']+(?=cn=)""", re.IGNORECASE)
_ESCAPE = re.compile(rb"\\([0-9a-fA-F]{2})|\\(.)")
_LIST = re.compile(r"""\[\s*(["'].*["'])\s*\]""", re.DOTALL)
_UNEXPANDED = re.compile(r"System\.[\w.`]+\[.*\]|Microsoft\.(ActiveDirectory|Graph)\.[\w.]+")


def unwrapped(cell: str) -> str:
    """Without the brackets of a JSON list."""
    if _UNEXPANDED.fullmatch(cell):
        raise ValueError(
            "has the name of a PowerShell type in place of its groups; "
            "export them with -join ';', as in @{n='Groups';e={$_.MemberOf -join ';'}}"
        )
    found = _LIST.fullmatch(cell)
    return found[1] if found else cell


def split_dns(cell: str) -> tuple[list[str], str]:
    """The distinguished names in a cell, and the rest of it."""
    dns, rest = [], []
    for part in _UNESCAPED_BREAK.split(_NEXT_DN.sub("\\1\n", cell)):
        if found := _DN.fullmatch(part):
            dns.append(found[1].strip())
        else:
            rest.append(part)
    return (dns, "\n".join(rest)) if dns else ([], cell)


def dn_parts(dn: str) -> list[str]:
    return _UNESCAPED_COMMA.split(dn)


def common_name(dn: str) -> str:
    value = dn_parts(dn)[0].partition("=")[2].encode()
    plain = _ESCAPE.sub(lambda found: found[2] or bytes.fromhex(found[1].decode()), value)
    return plain.decode(errors="replace")


def split_addresses(name: str) -> list[str]:
    """A name that is made of addresses is several names."""
    parts = name.strip(" \"'").split()
    return parts if len(parts) > 1 and all(map(is_address, parts)) else [name]
