# Every design for sampling a table, and Di Tria's experiment.
seeds: 1..1000

data:
  orders: {file: ../examples/orders.csv}
  # Di Tria's four columns of about 1,000 rows.
  variance-1:    {generate: normal, records: 1000, mean: 50, variance: 1, seed: 1}
  variance-10:   {generate: normal, records: 1000, mean: 50, variance: 10, seed: 2}
  variance-100:  {generate: normal, records: 1000, mean: 50, variance: 100, seed: 3}
  variance-1000: {generate: normal, records: 1000, mean: 50, variance: 1000, seed: 4}

cases:
  - name: designs
    kind: table
    data: orders
    method: [srs, srswr, reservoir, bernoulli, systematic, cluster]
    n: 200
    cluster: store
    sum: amount

  # With `by`, strata get rows by their spread (Neyman). Without it, by their size.
  - {name: designs, kind: table, data: orders, method: stratified, n: 200, strata: region, by: [none, amount], sum: amount}

  # Drawing in proportion to a column gets that column's sum all but exactly, so measure a part of it.
  - name: by-size
    kind: table
    data: orders
    method: [srs, poisson, weighted]
    n: 200
    by: amount
    sum: amount
    where: status == "kept"

  - {name: precision, kind: table, data: orders, method: [two-stage, sequential], precision: 10%, sum: amount}

  - name: di-tria
    kind: table
    data: [variance-1, variance-10, variance-100, variance-1000]
    method: cv-adaptive
    by: value
    sum: value
