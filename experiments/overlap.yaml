# The overlap with a user's own list, by every kind of search. Give the folder of the benchmark data with --data.
seeds: 400000..400199

data:
  uk_pubs: {file: uk_pubs.csv.gz, region: "-8.2,49.8,1.8,60.9"}

cases:
  - {name: headline, data: uk_pubs, known: "random:70%+10%"}

  # The list leaves out whole districts, or has only a few of the records.
  - {name: harder, data: uk_pubs, known: ["patchy:70%+10%", "random:2%+1%"], seeds: 400000..400059}

  - {name: shapes, data: uk_pubs, known: "random:70%+10%", search: box, totals: true, method: totals}
  - {name: shapes, data: uk_pubs, known: "random:70%+10%", search: [box, radius], seeds: 400000..400059}
  - {name: shapes, data: uk_pubs, known: "random:70%+10%", gazetteer: "postcodes:30000", seeds: 400000..400059}
