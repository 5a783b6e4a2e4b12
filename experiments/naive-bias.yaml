# The mean of the records nearest to random points is not the mean of the records,
# and more calls do not mend it. It needs only embedded and generated data.
seeds: 1..100

data:
  us_towns:  {towns: US, region: "-125,24,-66,50"}
  clustered: {generate: clustered, records: 20000, region: "-40,30,-30,40"}
  even:      {generate: even, records: 20000, region: "-40,30,-30,40"}

cases:
  - {name: towns, data: us_towns, method: naive, budget: [100, 1000, 10000], avg: population}
  - {name: towns, data: us_towns, method: adaptive, budget: 1000, avg: population}
  # A record's size depends on its surroundings only in the clustered set.
  - {name: generated, data: [clustered, even], method: naive, budget: 1000, avg: size}
