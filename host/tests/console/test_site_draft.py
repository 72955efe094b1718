import copy
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.console.site_draft import SiteDraft
from headrace.core.errors import InputError
from headrace.formats.site.file import example_site

HEAD = 'version = 1  # a remark\nname = "Unit 2"\n'
BAY = '[[bay]]\nname = "A"\nwidth = "15ft"\nroof = 5\n'
LEVELS = "levels = [{ elevation = 1 }, { elevation = 2, tilt = 90 }]"
SPELLINGS = [
    example_site("scintillation"),
    f"{HEAD}{BAY}{LEVELS}",
    f"{HEAD}{BAY}{LEVELS}\n".replace("\n", "\r\n"),
    f"{HEAD}water.temperature = 9\n{BAY}[[bay.levels]]\nelevation = 1\n[walls]\nexponent = 8\n",
    f'{HEAD}water = {{ temperature = 9 }}\nbay = [{{ name = "A", width = 4, roof = 5, {LEVELS} }}]',
]
VALUES = st.none() | st.integers(0, 9) | st.text(max_size=5) | st.just([0.5, "2 ft"])
EDITS = st.tuples(
    st.sampled_from(["set", "set", "append", "remove"]),
    st.sampled_from([(), ("water",), ("walls",), ("bay",), ("bay", 0, "levels"), ("input",)]),
    st.sampled_from(["name", "tilt", "temperature"]),
    st.integers(0, 3),
    VALUES,
)


def without_empties(node):
    if isinstance(node, dict):
        kept = {key: without_empties(value) for key, value in node.items()}
        return {key: value for key, value in kept.items() if value not in ({}, [], None)}
    return [without_empties(item) for item in node] if isinstance(node, list) else node


@given(st.sampled_from(SPELLINGS), st.lists(EDITS, max_size=8))
def test_the_text_says_what_was_typed_however_the_file_is_spelled(text, edits):
    draft, wanted = SiteDraft(text), tomllib.loads(text)
    for action, place, key, index, value in edits:
        listed = place[-1:] in (("bay",), ("levels",), ("input",))
        if len(place) == 3 and not wanted.get("bay"):
            continue
        owner = wanted["bay"][0] if len(place) == 3 else wanted
        node = owner.setdefault(place[-1], [] if listed else {}) if place else wanted
        if not listed:
            node[key] = value
            draft.set((*place, key), value)
        elif action == "append" or not node:
            entries = without_empties(node[-1]) if node else {"tilt": 1}
            node.append(copy.deepcopy(entries))
            draft.append(place, entries)
        elif action == "remove":
            del node[index % len(node)]
            draft.remove(place, index % (len(node) + 1))
        else:
            node[index % len(node)][key] = value
            draft.set((*place, index % len(node), key), value)
        assert without_empties(tomllib.loads(draft.text)) == without_empties(wanted)


def test_saving_keeps_the_remarks_and_the_earlier_file(folder):
    folder.path("a.toml").write_text(SPELLINGS[1])
    draft = SiteDraft.open(folder, "a.toml")
    draft.set(("bay", 0, "roof"), 6)
    draft.save(folder, "a")
    assert folder.path("a.toml").read_text() == f"{SPELLINGS[1]}\n".replace("roof = 5", "roof = 6")
    assert [file.read_text() for file in folder.path("earlier").iterdir()] == [SPELLINGS[1]]
    assert folder.sites() == ["a.toml"]


def test_saving_refuses_a_bad_site_and_replaces_no_other_work(folder):
    for name in ("a.toml", "b.toml"):
        folder.path(name).write_text(SPELLINGS[1])
    draft = SiteDraft.open(folder, "a.toml")
    with pytest.raises(InputError, match="exists already"):
        draft.save(folder, "b.toml")
    folder.path("a.toml").write_text(SPELLINGS[3])
    with pytest.raises(InputError, match="changed by another program"):
        draft.save(folder, "a.toml")
    draft.set(("bay", 0, "roof"), 1.5)
    with pytest.raises(InputError, match="Level 2 comes to 2 m, outside the bay"):
        draft.save(folder, "c.toml")
    assert sorted(folder.files()) == ["a.toml", "b.toml"]
