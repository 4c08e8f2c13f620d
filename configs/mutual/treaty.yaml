# The terms are synthetic.
treaties:
  # On 70% of the pensions in payment and of their reversions, we pay what is expected plus 3%, and receive
  # what is actually paid.
  - name: swap
    kind: longevity-swap
    share: 70%
    fixed_leg: best-estimate
    loading: 3%
    products: [Jubilación, Viudedad]
