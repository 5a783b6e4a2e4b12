about: Stores in Salesforce Commerce's Shop API
terms: >
  Use a client id that was issued to you. Each shop has its own terms, and its
  requests count against the shop's quotas (unconfirmed).

# For a shop's own Stores-FindStores address, use the salesforce-storefront preset.
# url: https://shop.example/s/SITE/dw/shop/v23_2/stores
params:
  latitude: "{lat}"
  longitude: "{lon}"
  distance_unit: km
  max_distance: "{radius_km}"
  count: "{k}"
  start: "{offset}"
headers: {x-dw-client-id: "${SALESFORCE_CLIENT_ID}"}
rate: 2/s

# The platform sorts stores by distance. That this API keeps the order is unconfirmed.
k: 200              # Each further 200 is one more call.
paging: {by: offset, size: 200}   # That 200 is the largest page is unconfirmed.
radius: 20000km
max_radius: 20000km # About half way round the earth
tolerance: 1m       # Unconfirmed

# A store with no coordinates is found by its postcode, and is left out with a warning.
results: data
total: total
fields: {id: id, lat: latitude, lon: longitude, name: name, city: city, country: country_code}
replies:
  - {path: total, equals: 0, means: empty}   # Such a reply has no list.
  - {path: count, equals: 0, later_page: true, means: empty}
