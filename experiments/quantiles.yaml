# Medians and quantiles by every kind of run. Give the folder of the benchmark data with --data.
seeds: 300000..300199

data:
  uk_pubs:         {file: uk_pubs.csv.gz,         region: "-8.2,49.8,1.8,60.9"}
  vancouver_trees: {file: vancouver_trees.csv.gz, region: "-123.23,49.2,-123.02,49.3"}
  world_airports:  {file: world_airports.csv.gz,  region: "-180,-90,180,90"}
  orders:          {file: ../examples/orders.csv}

cases:
  # A rating takes six values, and a third of the pubs have less than the top one.
  - {name: pubs, data: uk_pubs, median: rating, quantile: ["rating:0.1", "rating:0.25"]}

  # Elevation is skewed, and neighbours are alike.
  - {name: airports, data: world_airports, budget: 300, median: elevation_ft, quantile: "elevation_ft:0.9"}
  - {name: shapes, data: world_airports, search: [box, radius], budget: 300, median: elevation_ft, quantile: "elevation_ft:0.9"}
  - {name: shapes, data: world_airports, search: box, totals: true, method: totals, budget: 300, median: elevation_ft, quantile: "elevation_ft:0.9"}
  - {name: cells, data: vancouver_trees, method: voronoi, median: diameter_in, quantile: "diameter_in:0.9"}

  - {name: trees, kind: btree, data: world_airports, budget: 200, median: elevation_ft, quantile: "elevation_ft:0.9"}
  - {name: trees, kind: btree, data: world_airports, method: bounded, n: 300, median: elevation_ft, quantile: "elevation_ft:0.9"}

  - name: tables
    kind: table
    data: orders
    method: [srs, srswr, reservoir, bernoulli, systematic, cluster, stratified, poisson, weighted, cv-adaptive]
    n: 200
    cluster: store
    strata: region
    by: amount
    median: amount
    quantile: "amount:0.9"
    seeds: 300000..300499
  - {name: tables, kind: table, data: orders, method: [two-stage, sequential], precision: 20%, median: amount, quantile: "amount:0.9", seeds: 300000..300499}
