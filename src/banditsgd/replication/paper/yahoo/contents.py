"""Section 5.3: the Yahoo click log, and the same replay of any other log in the config."""

from functools import partial

from banditsgd.replication.paper.yahoo.cells import judge_yahoo
from banditsgd.replication.paper.yahoo.claims import standard_errors
from banditsgd.replication.paper.yahoo.exhibits import forest, log_table, yahoo_table
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Check, Item, Topic
from banditsgd.replication.pipeline.settings import Settings


def _forest_item(log: str, title: str) -> Item:
    title = f"{title}: SGD beside the offline fit"
    return Item(f"log-{log}-forest", FIGURE, title, forest, (f"log-{log}",), entry=f"logs.{log}")


def topic(settings: Settings) -> Topic:
    log = "Click log" if settings.yahoo else "Synthetic stand-in for the click log"
    titles = {"B5": f"{log}, more exploration", "B6": f"{log}, less exploration"}
    sources = {table: (f"log-yahoo-{table}", "published-yahoo") for table in titles}
    return Topic(
        "paper/yahoo",
        "The Yahoo click log",
        "The paper fits a logistic model of clicks on two news articles. It replays a randomised log, and "
        "keeps a row when its policy picks the article that was shown.",
        sections="5.3",
        items=(
            *(
                Item(
                    f"table-{table}", TABLE, title, partial(yahoo_table, table=table), sources[table], "yahoo"
                )
                for table, title in titles.items()
            ),
            *(_forest_item(f"yahoo-{table}", f"{log} of Table B.{table[1:]}") for table in titles),
        ),
        checks=(
            Check(standard_errors, ("published-yahoo", "log-yahoo-B5", "log-yahoo-B6")),
            *(
                Check(partial(judge_yahoo, table=table, rule=settings.scorecard), sources[table])
                for table in titles
            ),
        ),
    )


def other_logs(settings: Settings) -> Topic:
    items = []
    for log in settings.logs:
        title, name = f"The log named “{log}”", f"log-{log}"
        table = Item(
            f"{name}-table", TABLE, f"{title}: coefficients", log_table, (name,), entry=f"logs.{log}"
        )
        items += [table, _forest_item(log, title)]
    about = "The replay of the Yahoo analysis, applied to the randomised logs that the config lists."
    return Topic("paper/yahoo", "Other logs", about, items=tuple(items))
