"""The speed targets in one table, then the other power-flow peers on the same states."""

import os
from collections.abc import Iterator

import flows
import optimiser
import peers
import scaling
from common import agree, print_table, use_one_core

STATES = 100_000
REPEATS = 3
# Neither time nor memory repeats exactly, so "the same" and "ten times" each allow a tenth more.
ALLOWANCE = 1.1


def ratio_row(work: str, peer: str, target: float, *ratios: float) -> list[str]:
    """A target that every one of the ratios must reach."""
    measured = ", ".join(f"{ratio:#.3g}×".replace(".×", "×") for ratio in ratios)
    return [work, peer, f"{target:g}×", measured, "yes" if min(ratios) >= target else "no"]


def threads_and_states() -> tuple[scaling.Measured, scaling.Measured, scaling.Measured]:
    """The README's study: the median runs on one thread and on two, and ten times the states on one."""
    study = scaling.README_STUDY
    pairs = [[scaling.measure(study, STATES, threads) for threads in (1, 2)] for _ in range(REPEATS)]
    one, two = (sorted(runs, key=lambda run: run.seconds)[REPEATS // 2] for runs in zip(*pairs, strict=True))
    agree(one.indices == two.indices, "the indices on one thread and on two")
    return one, two, scaling.measure(study, 10 * STATES, 1)


def rows(
    cases: dict[str, flows.Measured], one: scaling.Measured, two: scaling.Measured, longer: scaling.Measured
) -> Iterator[list[str]]:
    """A row for each target."""
    klu, plain = "lightsim2grid with KLU", "lightsim2grid's plain flows"
    largest = cases[flows.LARGEST]
    yield ratio_row("Plain flows, 24 to 2,869 buses, geometric mean", klu, 10, flows.mean_ratio(cases.values()))
    yield ratio_row(f"Plain flows, {largest.name}", klu, 6, largest.theirs / largest.plain)
    full = (cases[name].theirs / cases[name].full for name in ("case118", "case1354pegase"))
    yield ratio_row("The full pipeline: case118, case1354pegase", plain, 2, *full)
    restored = (run.theirs / run.ours for run in (optimiser.restore_rts(), optimiser.restore_case118()))
    yield ratio_row("Restoration: stressed RTS, case118", "Ipopt", 20, *restored)
    readme = cases["case24_ieee_rts"].theirs * STATES / one.seconds
    yield ratio_row("The README's study, restoration included", f"{plain} on case24", 0.3, readme)
    yield ratio_row("The same on two threads", "One thread", 1.85, one.seconds / two.seconds)
    memory, time = longer.megabytes / one.megabytes, longer.seconds / one.seconds
    yield [
        "The same with ten times the states",
        f"{STATES:,} states",
        "1× the memory, 10× the time",
        f"{memory:.2f}×, {time:.1f}×",
        "yes" if max(memory, time / 10) <= ALLOWANCE else "no",
    ]


if __name__ == "__main__":
    runs = threads_and_states()
    use_one_core()
    cases = {name: flows.measure(name) for name in flows.STATES}
    headings = ["Work", "Beside", "Target", "Measured", "Met"]
    print_table(f"Targets, on a machine of {os.cpu_count()} cores", headings, rows(cases, *runs))
    peers.print_peers(cases.values())
