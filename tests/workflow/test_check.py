"""`check` and `verify` fail when they should, and only after everything has been made."""


def test_check_fails_on_an_unexplained_row_and_the_supplement_is_still_made(again):
    again.edit("src/banditsgd/replication/judge/scorecard.py", "unexplained = lambda card: card.head(1)")
    assert "the config does not explain 1 disagreements" in again.run("check", fails=True)
    assert again.printed.rindex("rule check:") > again.printed.rindex("rule report:")
    assert 'id="unexplained"' in (again.figures / "index.html").read_text(encoding="utf-8")


def test_verify_fails_where_it_cannot_compare(again):
    assert "error in verify: Not verified: this run's horizons" in again.run(
        "verify", fails=True, watched=True
    )
