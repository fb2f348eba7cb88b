"""`check` and `verify` fail when they should, and only after everything has been made."""


def test_both_checks_fail_when_they_should_and_the_supplement_is_still_made(again):
    again.edit("src/banditsgd/replication/judge/scorecard.py", "unexplained = lambda card: card.head(1)")
    printed = again.run("check", "verify", "--keep-going", fails=True)
    assert "error in check: the config does not explain 1 disagreements" in printed
    assert "error in verify: Not verified: this run's horizons" in printed
    assert printed.rindex("rule check:") > printed.rindex("rule report:")
    assert 'id="unexplained"' in (again.figures / "index.html").read_text(encoding="utf-8")
