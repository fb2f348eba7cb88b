"""The kernel's outer loops. A block of draws is made once and serves every scenario."""

from banditsgd.method.arithmetic import Array, formula
from banditsgd.method.schedules import exploration_rate, step_size, tie_threshold
from banditsgd.simulation.draws import STEPS_AT_ONCE, draw_steps, normal, uniform
from banditsgd.simulation.kernel.layout import BLOCK, Constants, Scratch, State
from banditsgd.simulation.kernel.leading import advance_leading_term
from banditsgd.simulation.kernel.learning import learn_block
from banditsgd.simulation.kernel.summing import add_to_moments, add_to_paths
from banditsgd.simulation.lanes import dot, fma, load, put, spread


@formula
def _fill_schedule(constants: Constants, schedule: Array, start: int) -> None:
    for row in range(len(schedule)):
        for index in range(len(constants.paces)):
            step, pace, tick = start + row + 1, constants.paces[index], schedule[row, index]
            tick.step_size = step_size(step, pace.eta, pace.alpha, constants.meltdown)
            tick.threshold = tie_threshold(step, pace.alpha)
            tick.epsilon = exploration_rate(step, pace.epsilon, pace.decay)


@formula
def _draw_block(constants: Constants, generator: Array, scratch: Scratch, steps: int) -> None:
    shape, p = constants.truth, len(constants.truth)
    for first in range(0, steps, STEPS_AT_ONCE):
        draws = scratch.draws[first : min(first + STEPS_AT_ONCE, steps)]
        draw_steps(generator, scratch.normals, p, len(draws))
        for step in range(len(draws)):
            draw = draws[step]
            for row in range(p):
                put(draw.x, row, normal(scratch.normals, p, step, row) + constants.mean[row])
            put(draw.signal, 0, dot(load(draw.x, shape), spread(shape)))
            put(
                draw.noise,
                0,
                fma(normal(scratch.normals, p, step, p), constants.sigma, constants.noise_shift),
            )
            put(draw.uniform, 0, uniform(scratch.normals, step))


def advance(constants: Constants, state: State, scratch: Scratch, start: int, stop: int) -> None:
    """Take steps start + 1 … stop in every replication of every scenario."""
    _fill_schedule(constants, scratch.schedule[: stop - start], start)
    elapsed = state.clock[0]
    for group in range(len(state.learners)):
        done, learners = start, state.learners[group]
        while done < stop:
            steps = min(BLOCK - done % BLOCK, stop - done)
            schedule = scratch.schedule[done - start : done - start + steps]
            clock = elapsed + (done + steps - start)
            _draw_block(constants, state.generator[group], scratch, steps)
            for number in range(len(constants.teams) - 1):
                first, end = constants.teams[number], constants.teams[number + 1]
                team, covariances = learners[first:end], state.lead_covariance[group][first:end]
                learn_block(constants, team, covariances, scratch, schedule, done)
                for index in range(len(team)):
                    add_to_paths(constants, team[index], scratch.draws, steps, clock)
            if state.moments.size:
                add_to_moments(learners, state.moments[group], scratch, steps)
            for index in range(state.leaders.shape[1]):
                advance_leading_term(constants, state.leaders[group, index], index, scratch, schedule)
            if group == 0:
                for power in range(3):
                    state.clock[power] += steps * clock**power
            done += steps
