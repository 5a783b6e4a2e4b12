# The overlap with a user's own list, by every kind of search. Give the folder of the benchmark data with --data.
seeds: 610000..610199

data:
  # Naming the records by their authority leaves the column id as a field. It is the file's only one with many values.
  uk_pubs: {file: uk_pubs.csv.gz, region: "-8.2,49.8,1.8,60.9", id: authority}

cases:
  - name: headline
    data: uk_pubs
    known: "random:70%+10%"
    median: [rating, id]
    quantile: ["rating:0.1", "id:0.1", "id:0.9"]

  # The list leaves out whole districts, or has only a few of the records.
  - {name: harder, data: uk_pubs, known: ["patchy:70%+10%", "random:2%+1%"], seeds: 610000..610029}

  - {name: shapes, data: uk_pubs, known: "random:70%+10%", search: box, totals: true, method: totals, median: id}
  - {name: shapes, data: uk_pubs, known: "random:70%+10%", search: [box, radius], median: id, seeds: 610000..610019}
  - {name: postcodes, data: uk_pubs, known: "random:70%+10%", gazetteer: "postcodes:30000", seeds: 610000..610019}
