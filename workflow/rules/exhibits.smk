"""A rule for each figure and table, under the item's own name."""

from banditsgd.replication.pipeline.entries import PAPER

for path, item in ITEMS.items():

    rule:
        name:
            item.name
        input:
            needs(path),
        output:
            path,
            **{
                suffix: report(
                    f"{FIGURES}/{item.stem}.{suffix}",
                    caption="../report/item.rst",
                    category=item.section,
                    labels={"item": item.heading, "format": suffix},
                )
                for suffix in item.suffixes
            },
        log:
            log_of(path),
        params:
            heading=item.heading,
            scale=SETTINGS.scale,
        run:
            do(output[0], rule, log)


# Targets that stand for several items.
GROUPS = {"replication": [item for item in GRAPH.items if item.section == PAPER]}
for topic in GRAPH.topics:
    if topic.target:
        GROUPS.setdefault(topic.target, []).extend(topic.items)

for name, members in GROUPS.items():

    rule:
        name:
            name
        localrule: True
        input:
            [path for item in members for path in GRAPH.exhibits[item.name].outputs],
