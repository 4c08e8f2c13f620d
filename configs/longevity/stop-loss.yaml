# Treaty 3 of the study, as its text describes it. Its printed premium is that of a priority which shrinks with
# the survivors: --set 'treaties.0.priority={expected_claims: 0.4347826}' comes within 0.1% of it.
treaties:
  - {kind: stop-loss, priority: 500000}
