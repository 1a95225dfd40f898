-- The figures of docs/findings.md, for `python benchmarks/findings.py HOME`. Each query follows its heading.

-- Elections: which official outcomes are compared
SELECT left_out, count(DISTINCT instance) AS elections, count(DISTINCT city_year) AS city_years, list(DISTINCT country)
FROM pb_rule_results WHERE rule = 'official' GROUP BY ALL ORDER BY ALL;

-- Elections: conclusions, with each election judged alone
PIVOT (SELECT utility, rule, conclusion_alone FROM pb_results WHERE compared) ON conclusion_alone ORDER BY ALL;

-- Elections: what a council asks
SELECT utility, rule, avg(share_with_nothing) AS nothing, avg(share_unspent) AS unspent, avg(share_moved) AS moved
FROM pb_results WHERE compared GROUP BY ALL ORDER BY ALL;

-- Elections: the official outcomes against the rules
SELECT measure, utility, rule, other_rule, interval_low, interval_high, p_value, supported FROM pb_standing_comparisons
WHERE city IS NULL AND measure = 'harm_or_unspent' AND other_rule = 'official' ORDER BY ALL;

-- Elections: conclusions by the length of the ballots
PIVOT (
    SELECT ballot_length, conclusion_alone FROM pb_results JOIN pb_rule_results USING (instance, utility, rule, compared)
    WHERE compared AND rule = 'official' AND utility = 'approval')
ON conclusion_alone ORDER BY ALL;

-- Elections: conclusions alone and within the whole vote
SELECT conclusion_alone, conclusion, count(*) FROM pb_results SEMI JOIN pb_whole_vote_standing USING (instance)
WHERE compared AND rule = 'official' AND utility = 'approval' GROUP BY CUBE (1, 2) ORDER BY ALL;

-- Elections: ballots without a winner
SELECT sum(nothing_here), 1 - sum(nothing_anywhere) / sum(nothing_here) AS served_elsewhere
FROM pb_whole_vote_elections SEMI JOIN (FROM pb_results WHERE compared) USING (instance);

-- Elections: grades of official outcomes
SELECT utility, r.projects > 30 AS large, count(*), histogram(grade), count_if(clear_avoidable) AS avoidable,
    count_if(NOT clear_avoidable) AS in_every_outcome, count_if(gain_at_no_loss > 0) AS gain_at_no_loss
FROM pb_grades JOIN pb_results r USING (instance, utility, rule)
WHERE compared AND rule = 'official' GROUP BY ROLLUP (1, 2) ORDER BY ALL;

-- Elections: the paper's ratio, and EJR+
SELECT selection, utility, rule, elections, mean_ghr, mean_ghr_upper, harmed_share, median_ghr, ejr_plus_fails,
    harmed_despite_ejr_plus, unharmed_without_ejr_plus
FROM pb_rule_summary WHERE rule IN ('nash', 'global_u', 'greedy_u', 'mes', 'phragmen', 'official') ORDER BY ALL;

-- Elections: nash against the least possible harm
SELECT rule, count(*), avg(ghr20) FROM pb_results
WHERE utility = 'approval' AND rule IN ('nash', 'least_harm')
    AND instance IN (SELECT instance FROM pb_outcomes WHERE rule = 'least_harm') GROUP BY ALL;

-- Elections: how often nash has the least possible harm
SELECT count(*) AS elections, count(*) FILTER (nash.ghr20 <= least.ghr20 * (1 + 1e-9)) AS least
FROM pb_results nash JOIN pb_results least USING (instance, utility)
WHERE utility = 'approval' AND nash.rule = 'nash' AND least.rule = 'least_harm';

-- Elections: epsilon
FROM pb_epsilon_summary ORDER BY epsilon, rule;

-- Elections: ratios of official outcomes
FROM pb_official_summary;

-- Elections: exact curves
SELECT CASE WHEN projects <= 30 THEN 30 WHEN projects <= 40 THEN 40 WHEN projects <= 56 THEN 56 END AS up_to,
    count(*) AS elections, count_if(exact) AS with_all_curves_exact
FROM (SELECT instance, bool_and(exact) AS exact FROM pb_harm_steps GROUP BY ALL) JOIN pb_elections USING (instance)
GROUP BY ALL ORDER BY ALL;

-- Elections: bounds where some curve is inexact
SELECT min_group_pct, count(*) AS curves, avg(exact::INT) AS exact, median(ghr_upper / ghr),
    median(ghr_upper / ghr) FILTER (NOT exact)
FROM pb_harm WHERE min_group_pct IN (0, 20, 50) AND instance IN (SELECT instance FROM pb_harm_steps WHERE NOT exact)
GROUP BY ALL ORDER BY ALL;

-- Elections: undecided outcomes
SELECT rule = 'official' AS official, r.projects > 30 AS large, count(*), count_if(s.standing = 'unsettled') AS unsettled,
    count_if(standing_exact) AS exact
FROM pb_standing s JOIN pb_results r USING (instance, utility, rule) WHERE compared GROUP BY ALL ORDER BY ALL;

-- Elections: individual ratios and optima
SELECT 'ihr', count(*), count_if(NOT exact) FROM pb_individual_harm
UNION ALL SELECT rule, count(*), count_if(NOT optimal) FROM pb_outcomes WHERE optimal IS NOT NULL GROUP BY ALL;

-- Goods
FROM goods_summary ORDER BY ALL;

-- Goods: nash up to one good
SELECT dataset, instance, ihr_up_to_one FROM goods_harm WHERE rule = 'nash' AND ihr_up_to_one >= 1;

-- Reviews
FROM review_summary ORDER BY ALL;

-- The paper's findings
SELECT study, dataset, verdict, finding, measured FROM findings ORDER BY study, dataset, position;
