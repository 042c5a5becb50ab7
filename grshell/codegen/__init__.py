"""IR and plans in, Python source out. Private."""

from grshell.codegen import expressions, matchers, matches, rewrites, rules, searches, sequences

BUILDERS = {
    "run": sequences.build_run,
    "evaluate": sequences.build_evaluation,
    "sequence": sequences.build_definition,
    "deferred": sequences.build_deferred,
    "routine": sequences.build_routine,
    "method": sequences.build_method,
    "part": expressions.build_part,
    "apply": rules.build_apply,
    "find": rules.build_find,
    "count": rules.build_count,
    "rows": matches.build_rows,
    "filter": matches.build_filter,
    "query": matches.build_query,
    "matches": matches.build_matches,
    "record": matches.build_record,
    "instances": matches.build_instances,
    "relink": matches.build_relink,
    "check": matchers.build_check,
    "segment": matchers.build_segment,
    "survey": rules.build_survey,
    "finish": searches.build_finish,
    "subpattern": matchers.build_subpattern,
    "iterated": matchers.build_iterated,
    "alternative": matchers.build_alternative,
    "case": matchers.build_case,
    "yield": rewrites.build_yield,
    "rewrite": rewrites.build_rewrite,
    "change": rewrites.build_change,
    "delete": rewrites.build_delete,
    "create": rewrites.build_create,
}
"""Every kind of generated function, by the first word of its name."""
