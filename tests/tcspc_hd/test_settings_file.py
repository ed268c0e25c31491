import re
import tomllib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tcspc_hd._settings import Settings, keys_of
from tcspc_hd.errors import SettingsError

TEXT = '[sample]\nname = "café"\n\n[digitiser]\nrecord_length = "1.5 µs"  # enough\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "bench.toml"

    def load(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Settings.load(path)

    return load


def test_the_written_file_is_ascii_and_reads_back(load):
    text = Settings().to_toml()
    assert text.isascii()
    assert load(text) == Settings()
    assert 'bin_width = "5 ns"' in text
    assert all(line.startswith("#") for line in text.splitlines() if "TCPIP" in line)


def test_every_commented_key_can_be_switched_on(load):
    text = re.sub(r"^# (\w+ = )", r"\1", Settings().to_toml(), flags=re.MULTILINE)
    assert "null" not in load(text).model_dump_json()
    assert load(load(text).to_toml()) == load(text)
    for path, _ in keys_of(Settings):
        table = tomllib.loads(text)
        for name in path:
            table = table[name]


@given(name=st.text(), notes=st.text("\"'\\\n\r\t #=:Ct\ufffd\0"), duration=st.floats(1e-9, 1e9))
@example(name="C:\temp", notes='\npath = "C:\\temp"\r\n"""\\', duration=0.1 + 0.2)
def test_any_text_and_number_round_trip(load, name, notes, duration):
    settings = Settings(sample={"name": name, "notes": notes}, acquisition={"duration": duration})
    assert load(settings.to_toml()) == settings
    assert load(settings.to_toml().replace("\n", "\r\n")) == settings


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(load, encoding, newline):
    settings = load(TEXT.replace("\n", newline).encode(encoding))
    assert (settings.sample.name, settings.digitiser.record_length) == ("café", 1.5e-6)


def test_a_code_page_is_harmless_in_comments_and_refused_in_values(load):
    assert load("# Größe\n[digitiser]\nchannel = 2 # µ".encode("cp1252")).digitiser.channel == 2
    with pytest.raises(SettingsError, match=r"line 3: .*\n.*save the file as UTF-8"):
        load(f"# Größe\n{TEXT}".encode("cp1252"))


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("bin_width = 5 ns  # short", 'write bin_width = "5 ns"'),
        ("bin_width: 5ns", 'write bin_width = "5ns"'),
        ("bin_width = \u201c5 ns\u201d", "curly quotes"),
        ("bin_width =\u00a05e-9", "U+00A0"),
        ('bin_width = "5 ns', "not closed"),
        ("bin_width = '5 ns", "not closed"),
        ("bin_width =", "value is missing"),
        ("keep_raw = True", "write keep_raw = true"),
        ("mode = [1 2]", "commas"),
        ("shots = 6", "given twice"),
        ("[acquisition]", "given twice"),
        (r'notes = "C:\Users\me"', "single quotes"),
        (r'notes = "see D:\temp\new"', "single quotes"),
        ('notes = """never closed', "not closed"),
        ("just words", "# comment"),
    ],
)
def test_bad_syntax_names_the_line_and_the_fix(load, line, remedy):
    with pytest.raises(SettingsError, match=rf"bench\.toml, line 3: .*\n.*{re.escape(remedy)}"):
        load(f"[acquisition]\nshots = 5\n{line}\nbatch_shots = 5\n")


def test_problems_name_the_file_key_and_value(load):
    with pytest.raises(SettingsError) as caught:
        load('[trigger]\nlevel = "9 V"\n[analysis]\nmetod = "lp"\n')
    assert str(caught.value).endswith(
        "bench.toml: 2 problems\n"
        '  [trigger] level = "9 V": must be from 500 mV to 5 V\n'
        '  [analysis] metod = "lp": unknown key; did you mean method?'
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# comment\n" * 200_000, "too large"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "not a text file"),
        ("a = " + "[" * 5000, "not a settings file"),
    ],
    ids=["empty", "oversized", "binary", "nested"],
)
def test_other_files_are_refused(load, content, message):
    with pytest.raises(SettingsError, match=message):
        load(content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(SettingsError, match="does not exist"):
        Settings.load(tmp_path / "none.toml")
    with pytest.raises(SettingsError, match="is a folder"):
        Settings.load(str(tmp_path))
