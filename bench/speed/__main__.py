"""Prints the tables of docs/speed.md, in their order there."""

import sys

from timing import print_table

from speed import questions, race, scale

results, doubts = race.run(sys.argv[1])
sizes = scale.run()
targets = [*race.targets(results), *questions.targets(), *scale.targets(sizes)]

print_table(
    ("What", "Target", "Measured", "Verdict"), [(*row, "met" if met else "**missed**") for *row, met in targets]
)
print()
race.print_times(results)
print()
race.print_grids(results, doubts)
print()
scale.print_sizes(sizes)
