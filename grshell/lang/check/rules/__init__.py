"""Rule sets: rules, subpatterns and match classes, with their patterns and rewrites."""
