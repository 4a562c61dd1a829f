"""The file source: what a CSV is read as, and what stops the read."""

import csv
import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from connectors.file.words import read_word
from syncd.directory import ReadError, State
from syncd.testing import ConnectorSuite, Source, read

CLEAN = """\
email,name,groups,status
ana@a.example,Ana Sílva,Design|Équipe,active
ben@a.example,Ben Okafor,Design|client-acme,
cal@a.example,Cal Reyes,Équipe,left
"""
MAPPED = ("Design", "Équipe", "client-{client}")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "staff.csv"


@pytest.fixture
def source(path):
    def fill(people, _groups):
        with path.open("w", newline="", encoding="utf-8") as file:
            rows = [
                (p.key, p.email, p.name, ";".join(p.groups), "left" * p.deactivated, p.attribute)
                for p in people
            ]
            csv.writer(file).writerows(
                [("id", "email", "name", "groups", "status", "extra"), *rows]
            )

    return Source({"type": "file", "path": str(path)}, fill, attribute="extra")


class TestConformance(ConnectorSuite):
    pass


def snapshot(path, content, *groups, **keys):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read({"type": "file", "path": str(path), **keys}, *(groups or MAPPED))


def people(path, content, *groups, **keys):
    accounts = snapshot(path, content, *groups, **keys).accounts
    return {id_: (a.state, a.name, sorted(a.groups)) for id_, a in accounts.items()}


def problems(path, content, *groups, **keys):
    with pytest.raises(ReadError) as raised:
        snapshot(path, content, *groups, **keys)
    return [line.partition(f"{path}:")[2] for line in str(raised.value).split("\n")]


def test_without_an_id_column_the_id_is_the_folded_address(path):
    assert people(path, CLEAN.replace("ana@a", "Ana@A")) == {
        "ana@a.example": (State.ACTIVE, "Ana Sílva", ["design", "équipe"]),
        "ben@a.example": (State.ACTIVE, "Ben Okafor", ["client-acme", "design"]),
        "cal@a.example": (State.DEACTIVATED, "Cal Reyes", ["équipe"]),
    }


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace("|", ","),
    "title": "Staff, by email,,\nExported by it@a.example\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,\n \n"),
    "comments": CLEAN + "# to do: add the interns",
    "a group like a channel": CLEAN.replace("Design|Équipe", "#NY|#design|Design|Équipe"),
    "spaces at the end": CLEAN + "  ",
    "spaces": CLEAN.replace(",", " ,\xa0").replace("|", " | ").replace("@", "\u200b@"),
    "quotes and spaces": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "letter case": CLEAN.replace("Design", "DESIGN").replace("left", "Left"),
    "decomposed accents": CLEAN.replace("É", "E\u0301"),
    "other headers": CLEAN.replace(CLEAN.split()[0], "E-Mail,Full Name,Member_Of,User Status"),
    "header repeated": CLEAN + CLEAN,
    "blank cells left off": CLEAN.replace(",\n", "\n"),
    "blank cells added": CLEAN.replace("\n", ",,\n"),
    "unnamed first column": "," + CLEAN.strip().replace("\n", "\n7,"),
    "no last line break": CLEAN.strip(),
    "line break in groups": CLEAN.replace("Design|Équipe", '"Design\nÉquipe"'),
    "each group quoted": CLEAN.replace("Design|Équipe", '"Design"|"Équipe"'),
    "a row for each group": CLEAN.replace("|Équipe,active", ",active\nANA@a.example,,Équipe,"),
    "mail program": CLEAN.replace("ana@a.example", "Ana <ana@a.example>"),
    "link": CLEAN.replace("ana@", "mailto:ana@"),
    "someone without mail": CLEAN + ",Dee Fox,Warehouse,active\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_same_people(path, form):
    assert people(path, SAVED[form]) == people(path, CLEAN)


@pytest.mark.parametrize(
    ("cell", "groups"),
    [
        ("Sales, EMEA", ["sales, emea"]),
        ("Design; sales,  EMEA", ["design", "sales, emea"]),
        ("Design, Sales, EMEA", ["design", "sales, emea"]),
        ("Sales, EMEA, Design, Sales", ["design", "sales", "sales, emea"]),
        ("Sales, Design", ["design", "sales"]),
        ("O\u2019Neil", ["o'neil"]),
    ],
)
def test_groups_are_split_unless_a_rule_names_them_whole(path, cell, groups):
    content = f'email,groups\nana@a.example,"{cell}"\n'
    found = people(path, content, "Sales, EMEA", "Sales", "Design", "O'Neil")
    assert found["ana@a.example"][2] == groups


@pytest.mark.parametrize(
    ("status", "active", "state"),
    [
        ("", "", State.ACTIVE),
        ("Terminated.", "", State.DEACTIVATED),
        ("Pre Hire", "", State.STAGED),
        ("on leave", "", State.UNKNOWN),
        ("0", "", State.UNKNOWN),
        ("", "TRUE", State.ACTIVE),
        ("", "1", State.ACTIVE),
        ("", "No", State.DEACTIVATED),
        ("", "0.0", State.DEACTIVATED),
        ("", "-1", State.UNKNOWN),
        ("left", "no", State.DEACTIVATED),
        ("active", "no", State.UNKNOWN),
    ],
)
def test_status_and_active_give_the_state(path, status, active, state):
    content = f"email,groups,status,active\nana@a.example,Design,{status},{active}\n"
    assert people(path, content)["ana@a.example"][0] is state


def test_rows_add_up_by_id_even_where_it_is_left_blank(path):
    content = """\
id,email,groups,first name,last name
,ana@a.example,client-acme,,
7,ana@a.example,Design,Ana,Sílva
7.0,,Équipe,,
"""
    groups = ["client-acme", "design", "équipe"]
    assert people(path, content) == {"7": (State.ACTIVE, "Ana Sílva", groups)}


def test_a_rehire_under_a_new_id_is_a_second_account(path):
    content = "id,email,groups,status\n1,ana@a.example,Design,left\n2,ana@a.example,Design,\n"
    assert [p[0] for p in people(path, content).values()] == [State.DEACTIVATED, State.ACTIVE]


def test_a_leavers_old_row_does_not_claim_the_seat_of_whoever_has_the_address_now(world):
    world.seat("ana")  # Given by hand, to someone whom no rule covers.
    world.hire("former", "Design", status="terminated", email="ana")
    world.hire("present", "Finance", email="ana")
    report = world.run()
    assert report.changes == []
    assert "leaver_has_access" in [notice.code for notice in report.notices]


def test_a_linked_leaver_goes_though_their_address_has_passed_on(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", status="terminated")
    world.hire("present", "Finance", email="ana")
    assert [(c.kind, c.status) for c in world.run().changes] == [("remove", "applied")]


def test_someone_with_an_id_and_no_address_is_left_as_they_are(path):
    assert people(path, "id,email,groups\n7,,Design\n")["7"][0] is State.UNKNOWN


def test_groups_outranks_department_unless_the_source_chooses(path):
    content = "Email,Work Email,Department,Groups\nme@home.example,ana@a.example,Design,Équipe\n"
    assert people(path, content, email_column="work email")["ana@a.example"][2] == ["équipe"]
    chosen = people(path, content, email_column="Email", groups_column="Department")
    assert chosen["me@home.example"][2] == ["design"]


def test_a_chosen_column_must_be_there(path):
    (problem,) = problems(path, CLEAN, status_column="Phase")
    assert problem.startswith('1: has no column "Phase"; correct status_column.')


@pytest.mark.parametrize("key", ["status_column", "active_column"])
@pytest.mark.parametrize(
    ("header", "stays", "goes"),
    [
        ("Suspended", "no", "yes"),
        ("is_disabled", "FALSE", "TRUE"),
        ("Account Suspended", "0", "1"),
        ("Has left", "", "Y"),
        ("Terminated?", "No", "Yes"),
        ("user.disabled", "false", "true"),
        ("Status*", "true", "false"),
        ("Not active", "n", "y"),
        ("Employed", "yes", "no"),
        ("Block credential", "False", "True"),
        ("Gesperrt", "FALSCH", "WAHR"),
        ("userAccountControl", "66048", "514"),
        ("Phase", "active", "terminated"),
    ],
)
def test_a_yes_or_no_answers_the_header_of_a_chosen_column(path, key, header, stays, goes):
    content = f"email,groups,{header}\nana@a.example,Design,{stays}\ncal@a.example,Design,{goes}\n"
    found = people(path, content, **{key: header})
    assert [person[0] for person in found.values()] == [State.ACTIVE, State.DEACTIVATED]


@pytest.mark.parametrize(
    ("key", "header"),
    [
        ("status_column", "Locked out"),
        ("status_column", "Contractor"),
        ("status_column", "Leaver status"),
        ("status_column", "Pending"),
        ("active_column", "Leaver status"),
        ("active_column", "Suspended (Y/N)"),
        ("active_column", "Not terminated"),
    ],
)
def test_a_yes_or_no_that_could_mean_either_changes_nothing(path, key, header):
    content = f"email,groups,{header}\nana@a.example,Design,no\ncal@a.example,Design,yes\n"
    found = people(path, content, **{key: header})
    assert [person[0] for person in found.values()] == [State.UNKNOWN, State.UNKNOWN]


def test_a_group_in_no_row_is_empty_with_the_nearest_name(path):
    found = snapshot(path, CLEAN, "Équipe", "Desing")
    message = 'source: no row has the group "Desing", so it is empty. Did you mean "Design"?'
    assert found.notices == (("empty_group", message),)
    assert set(found.accounts) == {"ana@a.example", "cal@a.example"}


@pytest.mark.parametrize(
    "header",
    [
        *("Inactive", "Not active", "Deactivated", "Disabled", "Suspended", "Archived", "Deleted"),
        *("Deprovisioned", "Terminated", "Offboarded", "Left", "Leaver", "Former", "Departed"),
        *("Resigned", "Retired", "Dismissal date", "Block credential", "employeeLeaveDateTime"),
        *("Staus", "Has left", "Employed", "Locked", "Aktiv", "Actif", "Austrittsdatum"),
        *("Termination date", "Exit date", "Leaving date", "Last working day", "Contract ends"),
    ],
)
def test_an_unread_column_about_leavers_gets_a_notice(path, header):
    ((code, message),) = snapshot(path, CLEAN.replace("status", header)).notices
    assert (code, header in message) == ("ignored_column", True)


@pytest.mark.parametrize("header", ["No.", "Days left", "Former name", "Complexity", "Hire date"])
def test_other_unread_columns_get_no_notice(path, header):
    assert snapshot(path, CLEAN.replace("status", header)).notices == ()


@pytest.mark.parametrize(
    ("key", "header", "cells", "told"),
    [
        ("active_column", "Active Status", ["Yes", ""], True),
        ("status_column", "Employed", ["1", ""], True),
        ("active_column", "Active", ["yes", "", "no"], False),
        ("active_column", "Active", ["yes", "yes"], False),
        ("active_column", "Active", ["", ""], True),
        ("status_column", "Suspended", ["no", ""], False),
        ("status_column", "Status", ["Active", ""], False),
    ],
)
def test_a_column_that_may_write_no_as_a_blank_gets_a_notice(path, key, header, cells, told):
    rows = "".join(f"p{n}@a.example,Design,{cell}\n" for n, cell in enumerate(cells))
    notices = snapshot(path, f"email,groups,{header}\n{rows}", "Design", **{key: header}).notices
    assert [code for code, _ in notices] == ["ignored_column"] * told


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("dee@a,Dee,Design,\n", '"dee@a" is not one email address'),
        ("dee@a.example.,Dee,Design,\n", "is not one email address"),
        ("#dee@a.example,Dee,Design,\n", "is not one email address"),
        ("o\u2019dee@a.example,Dee,Design,\n", "is not one email address"),
        ("d?e@a.example,Dee,Design,\n", "is not one email address"),
        ("dee@a.example;eve@a.example,Dee,Design,\n", "is not one email address"),
        ("\x1b[2J@a.example,Dee,Design,\n", '"\\x1b[2J@a.example" is not'),
        ("dee@a.example,Dee,Design,Équipe,active\n", "has more cells than the header"),
        ("dee@a.example;Dee;Design;\n", "has 1 of the header's 4 cells"),
        ("dee@a.example,Design,active\n", '"Design" seems to be in the wrong one'),
        ("dee@a.example,client-acme,active\n", "seems to be in the wrong one"),
        ("dee@a.example,Dee,Des", "as if cut short"),
        ('dee@a.example,Dee,"Design\neve@a.example,Eve,Design,\n', "a quote is never closed"),
        ('dee@a.example,"Dee,Design,\neve@a.example,Eve",Design,\n', "takes in the rows below"),
        ("#N/A,Dee,Design,\n", '"#N/A" is a formula\'s error'),
        ("dee@a.example,Dee,#REF!,\n", "is a formula's error"),
        ("dee@a.example,Dee,#NV,\n", "is a formula's error"),
        ("dee@a.example,Dee,#\xbfNOMBRE?,\n", "is a formula's error"),
        ("dee@a.example,Dee,?quipe,\n", 'may be "Équipe" with its letters garbled'),
    ],
)
def test_a_row_in_doubt_stops_the_read(path, row, told):
    (problem,) = problems(path, CLEAN + row)
    assert problem.startswith("5: ")
    assert told in problem


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("", "1: is empty"),
        ("ana@a.example,Design\n", "1: has no header row"),
        ("Staff\nemail,gruops\n", "2: has no groups column"),
        ("email,groups,Email\n", '1: "email" and "Email" could each be the email column'),
        ("mail,team,department\n", '1: "team" and "department" could each be the groups column'),
        ("ana@a.example,Design\nemail,groups\n", "1: is a person above the header on line 2"),
        ("email,groups,,\nana@a.example,Design,Équipe,\n", "2: has more cells"),
        ("email,groups,name\nana@a.example,Design,Équipe\n", '2: has the group "Équipe" as a name'),
        ("email,groups,name,status\nana@a.example,Design,left\n", "2: has 3 cells for 4 columns"),
        ("id,email,groups\n1,a@a.example,A\n2,a@a.example,A\n,a@a.example,B\n", "3: "),
        ("id,email,groups\n#VALUE!,a@a.example,Design\n", '2: "#VALUE!" is a formula'),
        (b"PK\x03\x04\x14\x00", " is a damaged workbook"),
    ],
)
def test_a_file_in_doubt_stops_the_read(path, content, told):
    (problem,) = problems(path, content)
    assert problem.startswith(told)


def test_several_problems_are_told_at_once_by_their_lines_in_the_file(path):
    content = 'email,groups\nana@a.example,"Design\nÉquipe"\n\n' + "nobody,Design\n" * 30
    *told, last = problems(path, content)
    assert [problem.partition(":")[0] for problem in told] == [str(n) for n in range(5, 25)]
    assert "only the first 20" in last


@pytest.mark.parametrize(
    ("address", "group", "encoding"),
    [
        ("łucja@a.example", "Design", "cp1250"),
        ("zoë@a.example", "Design", "cp1252"),
        ("ana@a.example", "Łódź", "cp1250"),
        ("ana@a.example", "Équipe", "mac-roman"),
        ("ana@a.example", "デザイン", "shift-jis"),
    ],
)
def test_a_guessed_code_page_never_decides_who_gets_access(path, address, group, encoding):
    content = f"email,groups\nben@a.example,Design\n{address},{group}\n".encode(encoding)
    (problem,) = problems(path, content, "Design", group)
    assert re.fullmatch("3: .*CSV UTF-8, or set encoding on the source", problem)
    assert people(path, content, "Design", group, encoding=encoding)[address][2] == [group.lower()]


@pytest.mark.parametrize(
    ("make", "told"),
    [(str, "No such file"), (os.mkdir, "not a plain file"), (os.mkfifo, "not a plain file")],
)
def test_a_path_that_is_no_file_is_explained(path, make, told):
    make(path)
    with pytest.raises(ReadError, match=told):
        read({"type": "file", "path": str(path), "allow_empty": True}, "Design")


def test_the_manual_has_a_working_example_and_the_right_status_words(path):
    page = (Path(__file__).parents[2] / "docs/csv.md").read_text()
    found = people(path, re.search(r"```csv\n(.*?)```", page, re.S)[1], "Strategy")
    assert [person[0] for person in found.values()] == [State.ACTIVE, State.DEACTIVATED]
    for state in (State.ACTIVE, State.STAGED, State.DEACTIVATED):
        words = ", ".join(re.findall(rf"(?m)^\| {state}(?:, as [^|]+)? \| (.*) \|$", page))
        words = words.replace("and kinds of contract such as ", "").split(", ")
        assert set(map(read_word, words)) == {state}


PIECES = [bytes([n]) for n in b',;|\t"\r\n\0 @#?<\xff\x81'] + [b"id,", b"email", b"\xff\xfe", b""]


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=250,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 20), st.sampled_from(PIECES))))
def test_any_edit_gives_people_or_a_clear_error(path, edits):
    content = CLEAN.encode()
    for start, length, piece in edits[:4]:
        content = content[:start] + piece + content[start + length :]
    try:
        accounts, told = snapshot(path, content, allow_empty=True).accounts, []
    except ReadError as error:
        accounts, told = {}, str(error).splitlines()
    assert all(a.groups or a.state is State.DEACTIVATED for a in accounts.values())
    assert all(re.search(rf"{re.escape(str(path))}(:\d+)?: .+; .+", line) for line in told)
