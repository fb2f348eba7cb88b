"""`banditsgd fit`: learn every row of a log."""

from argparse import Namespace

from banditsgd.cli.log_session import finish, prepare
from banditsgd.data.readers.opening import open_source
from banditsgd.data.readers.tables import read_rows
from banditsgd.online.bandit import Bandit
from banditsgd.online.model import Model
from banditsgd.online.survey import require_arms_not_ids, survey


def run(options: Namespace) -> None:
    roles, settings, bandit = prepare(options)
    # The paper's weights count the arms, so its recursion must know them all from the first row.
    arms_may_appear = settings.method == "auto"
    with open_source(options.log) as source:
        if bandit is None:
            arms = [] if arms_may_appear else list(survey(read_rows(source, roles)).counts)
            bandit = Bandit._of(Model(settings, arms), None, 0)
        model = bandit._model
        for rows in read_rows(source, roles):
            model.learn(rows, arms_may_appear)
    require_arms_not_ids(roles.arm, len(model.arms), model.learner.steps if model.learner else 0)
    finish(options, bandit, {})
