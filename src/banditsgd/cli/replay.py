"""`banditsgd replay`: run a policy on a randomised log."""

from argparse import Namespace

from banditsgd.cli.log_session import finish, prepare, require_match
from banditsgd.cli.options import chosen_policy
from banditsgd.data.readers.opening import open_source
from banditsgd.data.readers.tables import read_rows
from banditsgd.method.policies import EpsilonGreedy
from banditsgd.online.bandit import Bandit
from banditsgd.online.model import Model
from banditsgd.online.replay import replay
from banditsgd.online.survey import survey


def run(options: Namespace) -> None:
    roles, settings, bandit = prepare(options)
    policy = chosen_policy(options, EpsilonGreedy())
    if bandit:
        require_match(options.state, {"policy": bandit._policy}, {"policy": policy})
    with open_source(options.log) as source:
        found = survey(read_rows(source, roles))
        bandit = bandit or Bandit._of(Model(settings, list(found.counts)), policy, options.seed)
        outcome = replay(bandit, read_rows(source, roles), found)
    finish(options, bandit, outcome.facts(), outcome.warnings)
