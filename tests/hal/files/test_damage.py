from tests.hal.files.fuzz import fuzz


def test_damaged_files_are_read_or_refused_and_raise_nothing_else(tmp_path):
    assert fuzz(tmp_path, range(300)) > 50
