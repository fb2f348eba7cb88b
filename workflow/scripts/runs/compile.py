from banditsgd.replication.runs.jobs import job
from banditsgd.simulation.design import Design, Model, Scenario
from banditsgd.simulation.run import simulate

with job(snakemake):
    simulate(
        Design(Model(mean=(0.0,) * snakemake.params.dimension), (Scenario(),), seed=0, times=(1,)), range(1)
    )
