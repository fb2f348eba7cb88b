"""The kernel's outer loops. A block of draws is made once and serves every learner."""

from banditsgd.method.arithmetic import Array, formula
from banditsgd.method.schedules import exploration_rate, step_size, tie_threshold
from banditsgd.simulation.kernel.draws import STEPS_AT_ONCE, draw_steps, normal, uniform
from banditsgd.simulation.kernel.lanes import dot, fma, load, put, spread
from banditsgd.simulation.kernel.layout import BLOCK, KernelConstants, KernelState, Scratch
from banditsgd.simulation.kernel.running_sums import add_to_error_sums, add_to_moments, advance_leading_term
from banditsgd.simulation.kernel.sgd_steps import learn_block


@formula
def _fill_schedule(constants: KernelConstants, schedule: Array, start: int) -> None:
    """Tabulate each schedule's η_t, tie threshold and ε_t for the steps after `start`."""
    for row in range(len(schedule)):
        for index in range(len(constants.schedules)):
            step, settings, values = start + row + 1, constants.schedules[index], schedule[row, index]
            values.step_size = step_size(step, settings.eta, settings.alpha, constants.meltdown)
            values.tie_threshold = tie_threshold(step, settings.alpha)
            values.epsilon = exploration_rate(step, settings.epsilon, settings.decay)


@formula
def _draw_block(constants: KernelConstants, generator: Array, scratch: Scratch, steps: int) -> None:
    """Fill `scratch.draws` with the contexts, noise and uniforms of one group's next `steps` steps."""
    truth, p = constants.truth, len(constants.truth)
    for first in range(0, steps, STEPS_AT_ONCE):
        draws = scratch.draws[first : min(first + STEPS_AT_ONCE, steps)]
        draw_steps(generator, scratch.normals, p, len(draws))
        for step in range(len(draws)):
            draw = draws[step]
            for row in range(p):
                put(draw.x, row, normal(scratch.normals, p, step, row) + constants.mean[row])
            put(draw.mean_reward, 0, dot(load(draw.x, truth), spread(truth)))
            noise = fma(normal(scratch.normals, p, step, p), constants.sigma, constants.noise_shift)
            put(draw.noise, 0, noise)
            put(draw.uniform, 0, uniform(scratch.normals, step))


def advance(constants: KernelConstants, state: KernelState, scratch: Scratch, start: int, stop: int) -> None:
    """Take steps start + 1 … stop in every replication of every learner."""
    _fill_schedule(constants, scratch.schedule[: stop - start], start)
    already_summed = state.time_sums[0]
    for group in range(len(state.learners)):
        done, learners = start, state.learners[group]
        while done < stop:
            steps = min(BLOCK - done % BLOCK, stop - done)
            schedule = scratch.schedule[done - start : done - start + steps]
            summed = already_summed + (done + steps - start)  # steps in the sums, with this block's
            _draw_block(constants, state.generator[group], scratch, steps)
            for number in range(len(constants.interleaved) - 1):
                first, end = constants.interleaved[number], constants.interleaved[number + 1]
                covariances = state.difference_covariance[group][first:end]
                learn_block(constants, learners[first:end], covariances, scratch, schedule, done)
                for index in range(first, end):
                    add_to_error_sums(constants, learners[index], scratch.draws, steps, summed)
            if state.moments.size:
                add_to_moments(constants, learners, state.moments[group], scratch, steps)
            for index in range(state.leading_terms.shape[1]):
                advance_leading_term(constants, state.leading_terms[group, index], index, scratch, schedule)
            if group == 0:
                for power in range(3):
                    state.time_sums[power] += steps * summed**power
            done += steps
