import pytest

from protocols.errors import UserError
from protocols.layers import Layer
from protocols.loading import SCHEMAS, load_protocol, preset_names, read_resolved, to_yaml

TEXT = "# José's\nfeedback: supervised\npace:\n  goal_s: 0.5\n"


def load(tmp_path, content, task="grid"):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_protocol(task, str(path))


@pytest.mark.parametrize("task", SCHEMAS)
def test_every_preset_survives_being_written_out(task, tmp_path):
    assert {"paper", "demo"} <= set(preset_names(task))
    for preset in preset_names(task):
        protocol = load_protocol(task, preset)
        assert load(tmp_path, to_yaml(protocol), task) == protocol
        assert read_resolved(tmp_path / "mine.yaml") == protocol


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r")),
        *(TEXT.replace("  ", indent) for indent in ("\t", "\xa0\xa0")),
        TEXT.replace("0.5", "0,5"),
        TEXT.upper(),
    ],
)
def test_a_file_is_read_as_people_save_it(content, tmp_path):
    protocol = load(tmp_path, content)
    assert (protocol.feedback, protocol.pace.goal_s) == ("supervised", 0.5)
    assert protocol.pace.interval_s == (3.0, 3.5)


@pytest.mark.parametrize("text", ["no", "007", "1e3", "12", "on"])
def test_text_stays_text(text, tmp_path):
    protocol = load(tmp_path, f"report: no\ncontrol:\n  text: {text}", "speller")
    assert (protocol.control.text, protocol.report) == (text, False)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("pace:\n  gaol_s: 2", r"mine.yaml: .*'pace.gaol_s' \(set to 2\).*'pace.goal_s'"),
        ("pace:\n  goal_s: soon", "mine.yaml: 'pace.goal_s' cannot be 'soon'"),
        ("pace:\n  goal_s: .nan", "'pace.goal_s' cannot be"),
        ("pace:\n  interval_s: [1,5, 2,5]", "with decimal points"),
        ("pace:\n  interval_s: [3, 2]", "shortest time and then the longest"),
        ("seed: 1\nSeed: 2", "line 2: 'Seed' is given twice"),
        ("pace: [", "line 1"),
        ("just words", "holds no settings"),
        ("task: speller", "is a protocol for 'speller'"),
        ("format_version: 2", "Upgrade erploop"),
        ("a: &a [*a]", "refers to itself"),
        ("seed: !!python/object/apply:os.getpid []", "'seed' cannot be"),
    ],
)
def test_a_mistake_is_named(content, complaint, tmp_path):
    with pytest.raises(UserError, match=complaint):
        load(tmp_path, content)


def test_a_huge_file_and_an_alias_bomb_are_refused(tmp_path):
    with pytest.raises(UserError, match="over 1 MB"):
        load(tmp_path, "#" * 1_000_001)
    lines = [f"k{i + 1}: &k{i + 1} [{', '.join([f'*k{i}'] * 9)}]" for i in range(12)]
    with pytest.raises(UserError, match="Drop the aliases"):
        load(tmp_path, "\n".join(["k0: &k0 [x]", *lines]))


def test_an_override_wins_and_takes_the_blame():
    assert load_protocol("grid", "demo", [Layer.from_assignment("rest_s=0,5")]).rest_s == 0.5
    with pytest.raises(UserError, match=r"^--set: 'rest_s' cannot be -1"):
        load_protocol("grid", "demo", [Layer.from_assignment("rest_s=-1")])
