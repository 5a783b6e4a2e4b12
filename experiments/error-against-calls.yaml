# Every method at a range of budgets. notebooks/error_chart.py draws
# docs/img/error-against-calls.png from the summary. Give the data's folder with --data.
seeds: 200000..200029

data:
  us_starbucks: {file: us_starbucks.csv.gz, region: "-125,24,-66,50"}

cases:
  - name: methods
    data: us_starbucks
    method: adaptive
    prior: [auto, none]
    budget: [100, 200, 500, 1000, 2000]
    share: ownership == "CO"

  - name: methods
    data: us_starbucks
    method: [voronoi, voronoi-walk, voronoi-rank, naive]
    budget: [100, 200, 500, 1000, 2000, 5000]
    share: ownership == "CO"

  # A crawl that is cut short has only the number of records that it listed.
  - name: quadtree
    kind: crawl
    data: us_starbucks
    method: quadtree
    budget: [100, 200, 500, 1000, 2000, 5000, 10000]
    seeds: 200000..200000
