# The adaptive method and the crawl on real data, beside their baselines.
# docs/credits.md says where the five files come from. Give their folder with --data.
seeds: 200000..200199

data:
  us_starbucks:     {file: us_starbucks.csv.gz,     region: "-125,24,-66,50"}
  uk_pubs:          {file: uk_pubs.csv.gz,          region: "-8.2,49.8,1.8,60.9"}
  vancouver_trees:  {file: vancouver_trees.csv.gz,  region: "-123.23,49.2,-123.02,49.3"}
  world_airports:   {file: world_airports.csv.gz,   region: "-180,-90,180,90"}
  nottingham_crime: {file: nottingham_crime.csv.gz, region: "-1.25,52.89,-1.09,53.02"}
  even:             {generate: even, records: 20000, region: "-40,30,-30,40"}
  # Steep towns in an ocean, where no prior helps.
  narrow_peaks: {generate: peaks, records: 30000, town_width: 800m, seed: 9000, worlds: 50, region: "-40,30,-26,40"}
  wide_peaks:   {generate: peaks, records: 30000, town_width: 3km, seed: 9200, worlds: 50, region: "-40,30,-26,40"}
  many_peaks:   {generate: peaks, records: 600000, in_towns: 0.9, town_count: 400, town_width: 2.5km, seed: 9400, worlds: 5, region: "-40,30,-26,40"}

cases:
  # 1,000 calls, with default settings. Asking for sums and means does not change the count.
  - {name: headline, data: us_starbucks, prior: [auto, none], share: 'ownership == "CO"'}
  - {name: headline, data: us_starbucks, k: 50, radius: 40km, share: 'ownership == "CO"'}
  - {name: headline, data: uk_pubs, sum: rating, avg: rating}
  - {name: headline, data: vancouver_trees, sum: diameter_in, avg: diameter_in}
  - {name: headline, data: world_airports, sum: elevation_ft, avg: elevation_ft}

  - name: baselines
    data: [us_starbucks, uk_pubs, vancouver_trees]
    method: [voronoi, voronoi-walk]
  - {name: baselines, data: us_starbucks, method: voronoi-rank}

  - {name: small-k, data: world_airports, k: [1, 5]}

  - {name: small-budgets, data: us_starbucks, prior: [auto, none], budget: [100, 300]}
  - {name: small-budgets, data: us_starbucks, k: 50, radius: 40km, budget: [100, 300]}
  - {name: small-budgets, data: [uk_pubs, vancouver_trees, world_airports], budget: [100, 300]}

  # The first becomes a crawl, which varies little from seed to seed.
  - {name: large-budget, data: us_starbucks, prior: [auto, none], budget: 3000, seeds: 200000..200004}
  - {name: large-budget, data: us_starbucks, k: 50, radius: 40km, budget: 3000}
  - {name: large-budget, data: [uk_pubs, vancouver_trees], budget: 3000}

  - {name: peaks, data: [narrow_peaks, wide_peaks], budget: [250, 1000]}
  - {name: peaks, data: many_peaks}

  - {name: good-prior, data: uk_pubs, prior: "random:70%"}

  # Whole cities can be missed here, so a run must cover the truth or warn.
  - {name: radius-without-prior, data: us_starbucks, k: 50, radius: 40km, prior: none}

  - {name: precision, data: [us_starbucks, uk_pubs, vancouver_trees], precision: [10%, 5%], budget: 5000}

  # The data moved so that half lies in an ocean and half on other land, and moved by a little.
  # A prior wholly outside the region is the same as none, whose figure is in the headline.
  - {name: wrong-prior, data: us_starbucks, prior: ["shift:30E", "shift:2S3E"]}

  # A crawl varies little from seed to seed, and the quadtree not at all.
  - name: crawl
    kind: crawl
    data: [us_starbucks, uk_pubs, vancouver_trees, world_airports, even, nottingham_crime]
    seeds: 200000..200002
  - name: crawl
    kind: crawl
    method: quadtree
    data: [us_starbucks, uk_pubs, vancouver_trees, world_airports, even]
    seeds: 200000..200000
