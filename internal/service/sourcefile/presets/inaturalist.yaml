about: Observations of wildlife
terms: >
  The API is meant for applications and not for scraping: iNaturalist offers exports
  for bulk use. It asks for at most 60 requests a minute and 10,000 a day.
  Each observation has its own licence.
# contact: you@example.org

# An obscured observation counts at the place shown, which can be some 20 km
# from the true one. One with a private place is not counted.
url: https://api.inaturalist.org/v1/observations
search: box
params:
  taxon_id: 48662     # What to count. This is the monarch butterfly.
  swlat: "{south}"
  swlng: "{west}"
  nelat: "{north}"
  nelng: "{east}"
  per_page: "{k}"
published_api: true
rate: 60/min
concurrency: 2
daily_quota: 10000
max_reply: 64MiB    # An observation comes with its photos, comments and identifications.

k: 200
max_k: 200
tolerance: 1m       # Unconfirmed

results: results
total: total_results
fields:
  id: id
  point: geojson
  taxon: taxon.name
  observed_on: observed_on
  quality: quality_grade
  obscured: obscured
