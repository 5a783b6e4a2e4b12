about: OpenStreetMap places
terms: >
  The public server is a free demo that throttles or bans heavy use; for a large
  study, run your own and set `url`. The data is © OpenStreetMap contributors, under the ODbL.

# Photon holds only objects that have a name or a house number.
url: https://photon.komoot.io/reverse
params:
  osm_tag: amenity:cafe   # What to count
  lat: "{lat}"
  lon: "{lon}"
  radius: "{radius_km}"
  limit: "{k}"
  dedupe: 0               # Merging would shorten full replies. It needs Photon 1.0; before that, write null.
published_api: true
rate: 1/s                 # No figure is published.
concurrency: 2

k: 50
max_k: 50                 # A setting of each server, which cuts a larger limit silently
radius: 5000km
max_radius: 5000km
tolerance: 0.5m

results: features
fields:
  id: [properties.osm_type, properties.osm_id]
  lonlat: geometry.coordinates
  name: properties.name
  city: properties.city
  country: properties.countrycode
merge_repeats: true       # An object comes once for each of its house numbers.
replies:
  - status: 400
    error: "'dedupe'"
    means: error
    advice: "a Photon before 1.0 does not take `dedupe`, and merges nothing: set it to null under `params`"
  - {status: 400, means: retry}   # Faults of the server get 400 too.
