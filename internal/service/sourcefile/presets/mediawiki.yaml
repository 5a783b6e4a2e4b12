about: Geotagged pages of a wiki
terms: >
  Wikimedia asks for one request at a time, and for a User-Agent with your
  contact details: set `contact`. The content is under free licences.
# contact: you@example.org

url: https://en.wikipedia.org/w/api.php
params:
  action: query
  list: geosearch
  gscoord: "{lat}|{lon}"
  gsradius: "{radius}"
  gslimit: "{k}"
  gsprop: type|country
  format: json
  formatversion: 2
published_api: true
rate: 1/s
concurrency: 1

k: 500
max_k: 500          # Unconfirmed. Privileged accounts may get 5000.
radius: 10km
max_radius: 10km    # A setting of each wiki
min_radius: 10m
full_at: 95%        # A deleted page can use up a place in the list.
tolerance: 1m       # Distances less than 1 m apart sort as ties.
drop_beyond_radius: true   # Some wikis search a box, whose corners have gaps.

results: query.geosearch
fields: {id: pageid, lat: lat, lon: lon, title: title, type: type, country: country}
replies:
  - {path: error.code, equals: [ratelimited, maxlag], means: throttled}
  - {path: 'error.[code].#(%"internal_api_error*")', means: retry}
  - {error: cirrussearch-too-busy-error, means: throttled}
  - {path: error, means: error}
  - {path: warnings.geosearch, means: partial}   # A time-out gives only a warning.
  - {path: warnings, contains: geodata-search-timeout, means: partial}
