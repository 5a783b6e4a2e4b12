about: Businesses with reviews
terms: >
  Yelp advises against bulk copies. Its terms probably limit storage to 24 hours
  and forbid analysis of its data (unconfirmed). Get permission first.
max_age: 24h
# daily_quota: 300   # The Starter trial

# Yelp returns only businesses that have reviews. It treats the order and the
# radius as hints, so run `nearcount probe` and heed a run's warnings.
url: https://api.yelp.com/v3/businesses/search
params:
  categories: cafes   # What to count
  latitude: "{lat}"
  longitude: "{lon}"
  radius: "{radius}"
  sort_by: distance
  limit: "{k}"
  offset: "{offset}"
headers: {Authorization: "Bearer ${YELP_API_KEY}"}
rate: 2/s

k: 50               # Each further 50 is one more call.
max_k: 240          # Unconfirmed
paging: {by: offset, size: 50}
radius: 40km
max_radius: 40km    # Unconfirmed
tolerance: 1m
drop_beyond_radius: true

results: businesses
total: total
fields:
  id: id
  lat: coordinates.latitude
  lon: coordinates.longitude
  name: name
  rating: rating
  reviews: review_count
replies:
  - {status: 429, path: error.code, equals: ACCESS_LIMIT_REACHED, means: quota}
