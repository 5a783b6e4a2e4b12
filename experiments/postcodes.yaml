# Searches that take only a place name. The service puts each place up to 400 m from the gazetteer's point.
# docs/credits.md says where the three files come from. Give their folder with --data.
seeds: 400000..400199

data:
  us_starbucks:    {file: us_starbucks.csv.gz,    region: "-125,24,-66,50"}
  uk_pubs:         {file: uk_pubs.csv.gz,         region: "-8.2,49.8,1.8,60.9"}
  vancouver_trees: {file: vancouver_trees.csv.gz, region: "-123.23,49.2,-123.02,49.3"}

cases:
  # 1,000 calls, with default settings.
  - {name: headline, data: us_starbucks, gazetteer: [towns, "postcodes:30000"], place_error: 400m, k: 50, share: 'ownership == "CO"'}

  # Far from a crawl, and with more of the records out of reach.
  - {name: sampled, data: us_starbucks, gazetteer: [towns, "postcodes:30000"], place_error: 400m, k: 20, budget: 400}
  - {name: sampled, data: uk_pubs, gazetteer: [towns, "postcodes:3000"], place_error: 400m, k: 50, budget: 400, avg: rating}
  - {name: sampled, data: vancouver_trees, gazetteer: "postcodes:15000", place_error: 400m, k: 50, budget: 400, avg: diameter_in}

  - {name: radius, data: us_starbucks, gazetteer: [towns, "postcodes:30000"], place_error: 400m, k: 50, radius: 80km}

  # What a crawl cannot list, beside the forecast of it: the count's truth and its value, each less those listed.
  - {name: out-of-reach, kind: crawl, data: us_starbucks, region: [California, New York, Illinois, Texas], gazetteer: [towns, "postcodes:100"], place_error: 400m, k: [10, 30], budget: 100000, seeds: 1..1}
  - {name: out-of-reach, kind: crawl, data: us_starbucks, region: "-74.1,40.6,-73.8,40.9", gazetteer: [towns, "postcodes:40"], place_error: 400m, k: 10, budget: 100000, seeds: 1..1}
  - {name: out-of-reach, kind: crawl, data: uk_pubs, region: "-3,51,0.5,53", gazetteer: [towns, "postcodes:500"], place_error: 400m, k: 50, budget: 100000, seeds: 1..1}
  - {name: out-of-reach, kind: crawl, data: vancouver_trees, region: "-123.15,49.23,-123.10,49.26", gazetteer: "postcodes:3000", place_error: 400m, k: 50, budget: 100000, seeds: 1..1}
