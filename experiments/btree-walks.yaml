# The walks on a B+-tree in memory. Its lower keys lie in emptier nodes than its
# higher ones, so a walk that is not uniform gets the mean key wrong.
seeds: 1..200

data:
  rows: {generate: normal, records: 200000, mean: 50, variance: 100}

cases:
  - name: sample
    kind: btree
    data: rows
    method: [random-path, accept-reject, early-abort, batch, bounded, counted, weighted]
    fanout: 50
    n: 500
    avg: key

  - name: estimate
    kind: btree
    data: rows
    method: [stratified, weighted]
    fanout: 50
    budget: [100, 300, 1000]
    sum: value
