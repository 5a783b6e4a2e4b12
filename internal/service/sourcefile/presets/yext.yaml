about: Locations of a Yext account
terms: >
  Use a key that was issued to you. The hourly quota and the terms on storing
  results are unconfirmed: check your agreement.

url: https://cdn.yextapis.com/v2/accounts/me/entities/geosearch
params:
  location: "{lat},{lon}"
  radius: "{radius_mi}"
  limit: "{k}"
  offset: "{offset}"
  # What to count. Set it to your account's types, such as restaurant, hotel, atm or
  # healthcareFacility, with commas between them. Entities of any other type are left out.
  entityTypes: location
  v: 20260801
headers: {api-key: "${YEXT_API_KEY}"}
rate: 2/s

k: 50               # Each further 50 is one more call.
max_k: 10000
paging: {by: offset, size: 50}
radius: 2500mi
max_radius: 2500mi
min_radius: 0.1mi
tolerance: 1m

results: response.entities
total: response.count
fields:
  id: meta.id
  lat: yextDisplayCoordinate.latitude
  lon: yextDisplayCoordinate.longitude
  name: name
replies:
  - {missing: response.geo.coordinate, means: error}   # The point was not understood.
