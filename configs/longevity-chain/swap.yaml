# The cedent pays 103% of the expected pensions on 80% of the book, and receives the actual ones.
treaties:
  - {kind: longevity-swap, share: 80%, loading: 3%}
