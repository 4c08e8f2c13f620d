# The fire treaty in J. Fenoll Ceva, "Estudio sobre el sistema de Reaseguro por Grupos", in pesetas.
# The lines, retentions and groups are his. The commission and the reinsurers are synthetic, and so are the
# files beside this one, but for the sums and premium rates of his three worked risks, R01 to R03.
#
#   actuary groups fenoll.yaml --risks risks.csv --claims claims.csv --cancellations cancellations.csv
treaties:
  - name: fire-surplus
    kind: surplus
    lines: 20
    retention:
      by: premium_rate
      bands:
        - {up_to: 0.25‰, amount: 200000}
        - {up_to: 1‰, amount: 100000}
        - {up_to: 2‰, amount: 75000}
        - {up_to: 3‰, amount: 50000}
        - {up_to: 4‰, amount: 40000}
        - {up_to: 5‰, amount: 35000}
        - {up_to: 6‰, amount: 30000}
        - {amount: 25000}
    groups: {count: 10, tolerance: 10%}
    commission: [30%]
    reinsurers: {Leader: 50%, Second: 30%, Third: 20%}
