# Box searches that state their number of matches, truly or not. docs/measurements.md has the results.
# docs/credits.md says where the three files come from. Give their folder with --data.
seeds: 310000..310199

data:
  us_starbucks:    {file: us_starbucks.csv.gz,    region: "-125,24,-66,50"}
  uk_pubs:         {file: uk_pubs.csv.gz,         region: "-8.2,49.8,1.8,60.9"}
  vancouver_trees: {file: vancouver_trees.csv.gz, region: "-123.23,49.2,-123.02,49.3"}

cases:
  # Chance has no part in a count that ends exact, so one seed tells all.
  - {name: box, data: [us_starbucks, uk_pubs, vancouver_trees], method: auto, search: box, order: [random, file], totals: true, seeds: 310000..310000}
  - name: state
    data: us_starbucks
    region: [California, Texas, Ohio, Illinois, Virginia, Maryland, New Jersey, Missouri]
    method: auto
    search: box
    order: [random, file]
    totals: true
    budget: 200

  - {name: measures, data: us_starbucks, method: [auto, adaptive], search: box, order: [random, file], totals: true, budget: [300, 1000], share: 'ownership == "CO"'}
  - {name: measures, data: uk_pubs, method: [auto, adaptive], search: box, order: [random, file], totals: true, budget: [300, 1000], sum: rating, avg: rating}
  - {name: measures, data: vancouver_trees, method: [auto, adaptive], search: box, order: [random, file], totals: true, budget: [300, 1000], sum: diameter_in, avg: diameter_in}

  - {name: false-totals, data: [us_starbucks, uk_pubs, vancouver_trees], method: auto, search: box, totals: ["capped:240", "inflated:30%", "rounded:10"]}
