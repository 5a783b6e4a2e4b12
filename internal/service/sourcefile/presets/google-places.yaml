about: Places of a type
terms: >
  The Maps Platform terms (3.2.3) forbid scraping and bulk download, and limit
  storage. By second-hand accounts they also forbid point-in-polygon analysis of
  coordinates, which an estimate does. Get permission first, or use the Places
  Aggregate API, in which Google sells counts.
max_age: 30d
price: 32 USD/1000   # Unconfirmed. The dearest field in the mask sets it.

url: https://places.googleapis.com/v1/places:searchNearby
headers:
  X-Goog-Api-Key: ${GOOGLE_MAPS_API_KEY}
  X-Goog-FieldMask: places.id,places.location
body:
  includedTypes: [cafe]   # What to count
  maxResultCount: "{k}"
  rankPreference: DISTANCE
  locationRestriction:
    circle:
      center: {latitude: "{lat}", longitude: "{lon}"}
      radius: "{radius}"
rate: 5/s

k: 20
max_k: 20
radius: 50km
max_radius: 50km
tolerance: 1m

results: places
fields: {id: id, lat: location.latitude, lon: location.longitude}
omits_zero: true
replies:
  - {body: "{}", means: empty}
  - {status: 429, contains: per day, means: quota}   # Unconfirmed: the wording of a spent daily quota.
