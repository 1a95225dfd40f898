"""Fill the cache of kernels, by running every rule and search on small instances."""

from concurrent.futures import ProcessPoolExecutor

from harm_pipeline import budgeting, goods, review
from harm_pipeline.collector import collect_rarely


def elections():
    for projects in (8, 60):
        election = budgeting.parse_election(budgeting.generate_election("warm", projects=projects).encode(), "warm", "")
        for rule in ("nash", "mes", "phragmen", "greedy_u", *["least_harm"] * (projects == 8)):
            funded = budgeting.run_rule(election, rule, work_limit=1000).projects
        budgeting.harm_curve(election, funded[1:], work_limit=10_000)
        budgeting.individual_harm(election, funded[1:], work_limit=1000)
        budgeting.utility_percentiles(election, funded)


def allocations():
    estate = goods.Instance([[5, 3, 1, 4], [2, 2, 6, 1], [3, 4, 1, 1]])
    for rule in goods.RULES:
        goods.individual_harm(estate, goods.run_rule(estate, rule).owner)
    conference = review.Instance([[0, 1, 0.2], [0.1, 0, 1], [1, 0.3, 0]], reviews=1)
    for rule in review.RULES:
        review.individual_harm(conference, review.run_rule(conference, rule).reviewers)


if __name__ == "__main__":
    with ProcessPoolExecutor(initializer=collect_rarely) as pool:
        for future in [pool.submit(elections), pool.submit(allocations)]:
            future.result()
