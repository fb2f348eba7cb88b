"""`banditsgd compare`: which arm is better, and by how much."""

from argparse import Namespace

from banditsgd.cli.reporting import finish, log_session, question_of
from banditsgd.online.logs import compare_log


def run(options: Namespace) -> None:
    with log_session(options) as session:
        finish(options, session, *compare_log(session, session.rows(), question_of(options)))
