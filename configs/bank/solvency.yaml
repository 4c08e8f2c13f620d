# What the bank's insurer adds to the life module, from its last return. The figures are synthetic.
solvency:
  own_funds: 1500000                  # with the treaties of treaty.yaml in place
  market: 250000
  earned_premiums: 700000
  previous_earned_premiums: 640000

counterparties:                       # the reinsurers of treaty.yaml
  Leader: {rating: A+}
  Follower: {solvency_ratio: 180%, collateral: 20000}
