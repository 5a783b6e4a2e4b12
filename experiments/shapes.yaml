# Box and radius searches that return any 20 of their matches, beside their baselines.
# docs/credits.md says where the three files come from. Give their folder with --data.
seeds: 300000..300199

data:
  us_starbucks:    {file: us_starbucks.csv.gz,    region: "-125,24,-66,50"}
  uk_pubs:         {file: uk_pubs.csv.gz,         region: "-8.2,49.8,1.8,60.9"}
  vancouver_trees: {file: vancouver_trees.csv.gz, region: "-123.23,49.2,-123.02,49.3"}

cases:
  # 1,000 calls, with default settings. A file's order often follows the map, which is the harder case.
  - {name: headline, data: us_starbucks, search: [box, radius], order: [random, file], share: 'ownership == "CO"'}
  - {name: headline, data: uk_pubs, search: [box, radius], order: [random, file], sum: rating, avg: rating}
  - {name: headline, data: vancouver_trees, search: [box, radius], order: [random, file], sum: diameter_in, avg: diameter_in}

  # The order does not matter to a quadtree.
  - {name: baselines, data: [us_starbucks, uk_pubs, vancouver_trees], method: drill-down, search: [box, radius]}

  # A crawl varies little from seed to seed, and the quadtree not at all.
  - name: crawl
    kind: crawl
    data: [us_starbucks, uk_pubs, vancouver_trees]
    search: [box, radius]
    order: [random, file]
    seeds: 300000..300002
  - name: crawl
    kind: crawl
    method: quadtree
    data: [us_starbucks, uk_pubs, vancouver_trees]
    search: [box, radius]
    seeds: 300000..300000
