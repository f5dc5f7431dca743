import gitdelta._distance as kernel


def test_the_textbook_pair():
    assert kernel.distance(b"kitten", b"sitting") == 3
    assert kernel.distance(b"kitten", b"sitting", max_edits=2) is None
    assert kernel.compare(b"kitten", b"sitting", threshold=3).verdict == "within"
    assert sum(edit.length for edit in kernel.edit_script(b"kitten", b"sitting")) == 3
