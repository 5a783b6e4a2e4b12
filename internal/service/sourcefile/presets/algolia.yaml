about: Records in an index
terms: >
  Requests are probably billed to the owner of the index, and a key may have an
  hourly limit. Use a key that was issued to you.

# The index must rank by geo, and not by an attribute first.
# url: https://APPID-dsn.algolia.net/1/indexes/INDEX/query
headers:
  X-Algolia-Application-Id: ${ALGOLIA_APP_ID}
  X-Algolia-Api-Key: ${ALGOLIA_API_KEY}
body:
  query: ""
  aroundLatLng: "{lat},{lon}"
  aroundRadius: all     # Left out, it would be chosen from the local density.
  aroundPrecision: 10
  hitsPerPage: "{k}"
  distinct: false
  enableRules: false
  analytics: false
rate: 2/s

k: 1000
max_k: 1000
# Ranking uses buckets of 10 m, and coordinates floored to 4 decimals. Flooring
# moves a point by up to 16 m, and acts on the query and on two records.
tolerance: 60m

results: hits
total: nbHits
fields: {id: objectID, point: _geoloc}
