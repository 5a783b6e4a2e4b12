about: Places that match a query
terms: >
  Calls past a free allowance are billed. The terms on storing and analysing
  results are unconfirmed: check your agreement.
price: 15 USD/1000   # Unconfirmed

# Foursquare documents the radius as a bias. Check with `nearcount probe`.
url: https://places-api.foursquare.com/places/search
params:
  # query: coffee   # What to count
  ll: "{lat},{lon}"
  radius: "{radius}"
  sort: DISTANCE
  limit: "{k}"
headers:
  Authorization: Bearer ${FOURSQUARE_API_KEY}
  X-Places-Api-Version: "2025-06-17"
rate: 2/s

k: 50               # Each further 50 is one more call. The depth is unconfirmed.
paging: {by: link, size: 50}
radius: 100km
max_radius: 100km
tolerance: 1m
drop_beyond_radius: true

results: results
fields: {id: fsq_place_id, lat: latitude, lon: longitude, name: name}
