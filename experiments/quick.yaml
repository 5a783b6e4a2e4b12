# A little of every kind of run, on embedded and generated data.
seeds: 1..10

data:
  towns:     {towns: FR, region: France}
  even:      {generate: even, records: 5000, region: "-40,30,-30,40"}
  clustered: {generate: clustered, records: 20000, region: "-40,30,-30,40"}
  normal:    {generate: normal, records: 20000, mean: 50, variance: 100}

cases:
  - name: methods
    data: [towns, clustered]
    method: [adaptive, voronoi, voronoi-walk]
    prior: none
    budget: 300

  - name: means
    data: clustered
    method: [adaptive, naive]
    prior: none
    budget: 300
    avg: size

  - name: crawl
    kind: crawl
    data: even
    method: [adaptive, quadtree]
    prior: none
    seeds: 1..1

  - name: cells
    kind: cell
    data: even
    method: [voronoi, voronoi-walk, voronoi-rank]
    epsilon: [0.01, 0.001]

  - name: walks
    kind: btree
    data: normal
    method: [random-path, accept-reject, bounded]
    n: 200
    avg: key

  - name: designs
    kind: table
    data: towns
    method: [srs, weighted]
    n: 500
    by: population
    sum: population
