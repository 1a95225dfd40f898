"""python benchmarks/min_cost_flow.py SCORES.npy REVIEWS LOAD: the best total by OR-Tools, and its processor time."""

import sys
import time

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

SCALE = 1e9

scores, reviews, load = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
started, flow = time.process_time(), SimpleMinCostFlow()
papers, reviewers = np.arange(len(scores)), len(scores) + np.arange(scores.shape[1])
sink, costs = reviewers[-1] + 1, -np.round(scores * SCALE).astype(int).ravel()
flow.add_arcs_with_capacity_and_unit_cost(
    np.repeat(papers, len(reviewers)), np.tile(reviewers, len(papers)), np.ones_like(costs), costs
)
flow.add_arcs_with_capacity_and_unit_cost(
    reviewers, np.full_like(reviewers, sink), np.full_like(reviewers, load), 0 * reviewers
)
flow.set_nodes_supplies(np.append(papers, sink), np.append(np.full_like(papers, reviews), -reviews * len(papers)))
assert flow.solve() == flow.OPTIMAL
print(-flow.optimal_cost() / SCALE, time.process_time() - started)
