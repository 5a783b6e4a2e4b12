about: Documents in an index
terms: >
  Access, rate and terms are set by whoever runs the cluster.

# url: https://search.example/INDEX/_search
# headers: {Authorization: "ApiKey ${ELASTIC_API_KEY}"}
vars:
  field: location   # The geo_point field
body:
  size: "{k}"
  query: {exists: {field: "{field}"}}
  sort:
    - _geo_distance:
        "{field}": {lat: "{lat}", lon: "{lon}"}
        order: asc
        unit: m
        distance_type: arc
published_api: true
rate: 5/s

k: 1000
max_k: 10000        # The index setting max_result_window
tolerance: 0.5m

results: hits.hits
total: hits.total.value   # It stops at 10,000.
fields: {id: _id, point: "_source.{field}"}
replies:
  - {path: timed_out, means: partial}
  - {path: _shards.failed, means: partial}
