import json
import resource
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcell_inputs import InputError, Source, Spec, read_document, validate
from labcell_inputs.files import csv_text, file_name, write_atomically
from labcell_inputs.limits import MAX_FILE_BYTES
from labcell_inputs.markup import read_xml
from labcell_inputs.units import Duration

CLEAN = "name: Café 5 µL\nsteps:\n  - {station: A, max_wait: 2 h}\n"


class Step(Spec):
    station: str
    max_wait: Duration = 0


class Recipe(Spec):
    name: str = ""
    steps: list[Step]


def read(data, name="a.yaml"):
    return validate(Recipe, read_document(Source(name, data if isinstance(data, bytes) else data.encode())))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_make_no_difference(encoding, line_end):
    recipe = read(CLEAN.replace("\n", line_end).encode(encoding))
    assert (recipe.name, recipe.steps[0].max_wait, recipe.steps[0].at().line) == ("Café 5 µL", 7200, 3)


def test_a_foreign_code_page_is_not_guessed_but_can_be_named(monkeypatch):
    data = CLEAN.replace("Café", "Проба").encode("cp1251")
    with pytest.raises(InputError, match=r"a.yaml:1: .*LABCELL_ENCODING"):
        read(data)
    assert read(b"# coding: cp1251\n" + data).name == "Проба 5 µL"
    monkeypatch.setenv("LABCELL_ENCODING", "cp1251")
    assert read(data).name == "Проба 5 µL"


def test_keys_match_in_any_case_and_spacing():
    assert read("STEPS:\t\n- {' Station ': ' A ', Max Wait: 2h}\n").steps[0].model_dump() == {
        "station": "A",
        "max_wait": 7200,
    }


def test_yaml_turns_nothing_into_something_else():
    words = ["1:30", "no", "1E1", "010", "0x1F", "2026-01-02", "1_000", ".inf"]
    assert read_document(Source.from_text("a.yaml", "\n".join(f"- {word}" for word in words))) == words


def test_anchors_and_merges_work():
    assert read("steps:\n- &a {station: A, max_wait: 1 s}\n- {<<: *a, station: B}\n").steps[1].max_wait == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("steps: []\nname: a\nname: b\n", 'a.yaml:3: duplicate key "name", first given on line 2'),
        ("steps: []\nname: a\nName: b\n", 'a.yaml:3: duplicate key "Name"'),
        (
            "steps:\n- station: A\n  max_wiat: 1 s\n",
            'a.yaml:3: step 1: unknown key "max_wiat". Did you mean "max_wait"?',
        ),
        ("steps:\n- station: A\n- max_wait: 1 s\n", 'a.yaml:3: step 2: "station" is missing'),
        ("steps:\n- station: A\n  max_wait: 5\n", 'a.yaml:3: step 1: max_wait: "5" has no unit'),
        ("steps:\n- {station: A, max_wait: 1,5 h}\n", 'a.yaml:2: step 1: unknown key "5 h". Inside { } a comma'),
        ("steps:\n\t- station: A\n", "a.yaml:2: not valid YAML"),
        ("steps: []\n---\nsteps: []\n", "a.yaml:3: a second document"),
        ("steps: &a [*a]\n", "a.yaml:1: *a has no finished anchor"),
        ("# nothing\n", "a.yaml:1: the file is empty"),
        ("\x00\x01\x02binary, mostly", "a.yaml:1: this is binary data"),
    ],
)
def test_errors_name_file_line_and_cause(text, message):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert str(refusal.value).startswith(message)


def test_every_problem_is_listed_with_its_path():
    with pytest.raises(InputError) as refusal:
        read('{"steps": [\n\t{"station": "A", "max_wait": 1},\n\t{"station": "B", "max_wait": "-1 s"}]}', "a.json")
    found = [(each.location.line, each.path) for each in refusal.value.problems]
    assert found == [(2, ("steps", 0, "max_wait")), (3, ("steps", 1, "max_wait"))]


WORDS = st.text('ab"\\{}[],:é😀', min_size=1)


@given(st.lists(st.recursive(WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=10)))
def test_json_reads_as_the_standard_library_reads_it(value):
    assert read_document(Source.from_text("a.json", json.dumps(value, indent=1))) == value


BOMBS = {
    "aliases.yaml": "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
    "nesting.yaml": "[" * 500_000,
    "nesting.json": "[" * 500_000 + "]" * 500_000,
    "values.json": "[" + "1," * 1_000_000 + "1]",
    "values.yaml": "- {a: b}\n" * 300_000,
    "size.yaml": "#" * (MAX_FILE_BYTES + 1),
}


@pytest.mark.parametrize("name", BOMBS)
def test_past_a_limit_a_file_is_refused_under_a_memory_cap(name, tmp_path):
    (tmp_path / name).write_text(BOMBS[name])
    script = "import sys, labcell_inputs as i\ntry: i.read_document(sys.argv[1])\nexcept i.InputError as e: print(e)"
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / name],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (400 * 2**20,) * 2),
    )
    assert "over the limit" in done.stdout, done.stderr


def test_an_endless_or_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="over the limit"):
        Source.read("/dev/zero")
    (tmp_path / "assay.yaml").touch()
    with pytest.raises(InputError, match=r'no such file. Did you mean "assay.yaml"'):
        Source.read(tmp_path / "asay.yaml")


def test_xml_knows_its_lines_and_refuses_entities():
    text = '<?xml version="1.0" encoding="UTF-16"?>\r\n<a>\r\n<b name=" é "/></a>'
    (child,) = read_xml(Source("a.xml", text.encode("utf-16")))
    assert (child.get("name"), child.location.line) == ("é", 3)
    with pytest.raises(InputError, match="entities"):
        read_xml(Source.from_text("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'))


def test_users_text_stays_text(tmp_path):
    assert [csv_text(each) for each in ("=1+1", " @x", "plain", "")] == ["'=1+1", "' @x", "plain", ""]
    assert file_name("../../etc/<b>") == "etc-b"
    write_atomically(tmp_path / "new" / "file", "é")
    assert [(each.name, each.read_text()) for each in (tmp_path / "new").iterdir()] == [("file", "é")]
