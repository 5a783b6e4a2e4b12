# Every method at a range of budgets. notebooks/error_chart.py draws docs/img/error-against-calls.png from the summary.
# The seeds are those of benchmark.yaml, so the two agree. Give the data's folder with --data.
seeds: 200000..200199

data:
  uk_pubs: {file: uk_pubs.csv.gz, region: "-8.2,49.8,1.8,60.9"}

cases:
  - {name: methods, data: uk_pubs, method: adaptive, budget: [100, 300, 1000, 3000], avg: rating}

  # This budget makes a crawl, which varies little from seed to seed.
  - {name: methods, data: uk_pubs, method: adaptive, budget: 10000, avg: rating, seeds: 200000..200002}

  - {name: methods, data: uk_pubs, method: naive, budget: [100, 300, 1000, 3000], avg: rating}

  # A short run of these may meet no pub that has a rating.
  - {name: methods, data: uk_pubs, method: voronoi, budget: [100, 300, 1000, 3000]}
  - {name: methods, data: uk_pubs, method: voronoi-walk, budget: [1000, 3000]}

  # A crawl that is cut short has only the number of records that it listed.
  - name: quadtree
    kind: crawl
    data: uk_pubs
    method: quadtree
    budget: [100, 300, 1000, 3000, 10000, 30000]
    seeds: 200000..200000
