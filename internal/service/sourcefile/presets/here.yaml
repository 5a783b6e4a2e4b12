about: Places of a category
terms: >
  Results may probably be kept for 30 days only (unconfirmed). Check that your
  plan allows counting places.
max_age: 30d

url: https://browse.search.hereapi.com/v1/browse
params:
  categories: 100-1000   # What to count. These are restaurants.
  at: "{lat},{lon}"
  in: "circle:{lat},{lon};r={radius}"
  limit: "{k}"
  apiKey: ${HERE_API_KEY}
rate: 2/s

k: 100
max_k: 100          # Unconfirmed
radius: 250km
max_radius: 250km
tolerance: 3m       # Distances seem to be whole metres, and coordinates to have 5 decimals.

results: items
fields: {id: id, lat: position.lat, lon: position.lng, name: title, type: resultType}
