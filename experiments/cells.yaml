# Calls for one Voronoi cell, and the error of its area, against the search's tolerance.
# Then the count that such cells give, on evenly spread data.
seeds: 1..200

data:
  even:      {generate: even, records: 20000, region: "-40,30,-30,40"}
  clustered: {generate: clustered, records: 20000, region: "-40,30,-30,40"}

cases:
  - name: search
    kind: cell
    data: [even, clustered]
    method: [voronoi-walk, voronoi-rank]
    epsilon: [0.1, 0.01, 0.001, 0.0001, 0.00001, 0.000001]

  - name: proof
    kind: cell
    data: [even, clustered]
    method: voronoi
    k: [1, 2, 5, 20]

  - name: count
    data: even
    method: [voronoi, voronoi-walk, voronoi-rank]
    k: [2, 20]
    radius: [none, 4km]
    avg: size
