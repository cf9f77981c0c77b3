"""The mixture of a table's payments, as one `Payment`: a few rows stay pieces, and more are pooled into one."""

import math
from collections.abc import Sequence

import numpy as np

from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.severities.pooled import Outline, pooled_piece
from claimsum.engine.models.severities.pooling import Pool, integrands, pool
from claimsum.engine.models.severities.rows import Rows
from claimsum.engine.models.severities.table import FEW, PaymentTable
from claimsum.engine.numerics.arrays import Array


def mixed(table: PaymentTable, weights: Array, pooled: Pool | None = None) -> Payment:
    """`weights`, one for each owner, sum to 1. `pooled` is the rows' pool, if the caller has it."""
    owner, amounts, probabilities = table.atoms
    stacks = [rows.weighted(weights) for rows in table.stacks]
    stacks = [rows for rows in map(Rows.possible, stacks) if rows.size]
    if sum(rows.size for rows in stacks) <= FEW:
        pieces = [rows.piece(row) for rows in stacks for row in range(rows.size)]
    else:
        found = pooled or pool(integrands(stacks), np.ones(table.size))
        panels, _ = found.panels.merged_by(0 * found.group)
        pieces = [pooled_piece(panels, found.tails, _outline(stacks), found.accuracy, found.ends, stacks)]
    return Payment.of(amounts, probabilities * weights[owner], pieces)


def _outline(stacks: Sequence[Rows]) -> Outline:
    return Outline(
        math.fsum(rows.mass.sum() for rows in stacks),
        min(float(rows.start.min()) for rows in stacks),
        max(float(rows.end.max()) for rows in stacks),
        min(float(rows.tail_index.min()) for rows in stacks),
        min(float(rows.mgf_limit.min()) for rows in stacks),
    )
