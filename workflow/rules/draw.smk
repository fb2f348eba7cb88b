"""A rule for each figure and table, under the item's own name."""

for item in ITEMS:

    rule:
        name:
            item.name
        input:
            code("draw", f"banditsgd.replication.{item.maker.rpartition('.')[0]}"),
            FIRST_USE,
            sources=[source(name) for name in item.sources],
        output:
            **{
                suffix: report(
                    f"{FIGURES}/{item.stem}.{suffix}",
                    caption="../report/item.rst",
                    category=item.section,
                    labels={"item": item.heading, "format": suffix},
                )
                for suffix in item.suffixes
            },
            json=shown_file(item),
        log:
            log_of(shown_file(item)),
        params:
            maker=item.maker,
            options=item.options,
            heading=item.heading,
            scale=SCALE,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        conda:
            ENVIRONMENT
        script:
            "../scripts/draw.py"
